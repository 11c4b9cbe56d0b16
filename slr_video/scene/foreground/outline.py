"""Redrawing a working-size mask at source size, along the object's true edge.

Pictures are grey: video stores its colour at half size, so only its luma has the detail.
"""

from collections.abc import Callable

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import SQUARE, Box, Grid, at_scale, enlarge, stretch

# The edge lies where the difference has fallen to this share of the object's own.
EDGE_SHARE = 0.4
# Where an object differs by fewer levels than this, single pixels say too little.
LEAST_CONTRAST = 20


def edge_bar(mask: Array, contrast: Array) -> Array:
    """How much a source pixel must differ from the background to be foreground, at working size.

    It is 0 inside objects and 255 away from them, so only a band of one working pixel either side
    of an outline is decided anew. `contrast` is the working frame's own difference, in levels.
    """
    own = cv2.dilate(contrast & mask, SQUARE)
    faint = cv2.threshold(own, LEAST_CONTRAST, 255, cv2.THRESH_BINARY_INV)[1]
    bar = cv2.max(cv2.convertScaleAbs(own, alpha=EDGE_SHARE), faint & LEAST_CONTRAST)
    sure = cv2.erode(mask, SQUARE) | mask & faint
    result: Array = bar & ~sure | ~cv2.dilate(mask, SQUARE)
    return result


def refine(bar: Array, difference: Callable[[Box], Array], grid: Grid) -> Array:
    """The 0/255 mask of source pixels that reach the bar, which is at working size.

    Only a box around each blob is looked at. `difference` gives its source pixels', in levels.
    """
    result = np.zeros(np.multiply(bar.shape, grid.factor), np.uint8)
    for outline in cv2.findContours(~bar, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(outline)
        box = np.s_[max(y - 1, 0) : y + height + 1, max(x - 1, 0) : x + width + 1]
        own = result[at_scale(box, grid.factor)]
        reached = cv2.compare(difference(box), stretch(bar[box], own.shape), cv2.CMP_GT)
        sure = enlarge(cv2.compare(bar[box], 0, cv2.CMP_EQ), grid.factor)
        own |= cv2.medianBlur(sure | reached, 3)
    return np.ascontiguousarray(result[: grid.height, : grid.width])
