"""Redrawing a working-size mask at source size, along the object's true edge."""

from collections.abc import Callable

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import SQUARE, Box, Levels, at_scale, enlarge

# The edge lies where the difference has fallen to this share of the object's own.
EDGE_SHARE = 0.4
# Where an object differs by fewer levels than this, single pixels say too little.
LEAST_CONTRAST = 20


def largest_difference(a: Array, b: Array) -> Array:
    blue, green, red = cv2.split(cv2.absdiff(a, b))
    return cv2.max(cv2.max(blue, green), red)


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


def refine(
    bar: Array, frame: Array, behind: Callable[[Box], Array], factor: int, levels: Levels
) -> Array:
    """The 0/255 mask of source pixels that reach the bar, which is `factor` times smaller.

    Only a box around each blob is looked at. `behind` gives the source-size background there.
    """
    result = np.zeros(frame.shape[:2], np.uint8)
    for outline in cv2.findContours(~bar, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(outline)
        box = np.s_[max(y - 1, 0) : y + height + 1, max(x - 1, 0) : x + width + 1]
        large = at_scale(box, factor)
        # The frame lacks the working picture's padding.
        own = np.s_[: len(result[large]), : result[large].shape[1]]
        difference = largest_difference(frame[large], behind(box)[own])
        if difference.dtype != np.uint8:
            difference = cv2.convertScaleAbs(difference, alpha=levels.gain)
        least = cv2.resize(bar[box], None, fx=factor, fy=factor)[own]
        sure = enlarge(cv2.compare(bar[box], 0, cv2.CMP_EQ), factor)[own]
        result[large] |= cv2.medianBlur(sure | cv2.compare(difference, least, cv2.CMP_GT), 3)
    return result
