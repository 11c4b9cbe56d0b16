"""Redrawing a working-size mask at source size, along the object's true edge."""

from collections.abc import Callable

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import SQUARE, Levels, enlarge
from slr_video.scene.camera.tiles import Tiles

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
    bar: Array, frame: Array, behind: Callable[[Tiles], Array], factor: int, levels: Levels
) -> Array:
    """The 0/255 mask of source pixels that reach the bar, which is `factor` times smaller.

    Only the band is looked at. `behind` gives the background there.
    """
    height, width = frame.shape[:2]
    result = enlarge(cv2.compare(bar, 0, cv2.CMP_EQ), factor)
    undecided = (bar > 0) & (bar < 255)
    undecided[-(-height // factor) :] = False
    band = Tiles(undecided, factor)
    if band.count:
        difference = largest_difference(band.of(frame), behind(band))
        if difference.dtype != np.uint8:
            difference = cv2.convertScaleAbs(difference, alpha=levels.gain)
        band.put(result, cv2.compare(difference, band.stretched(bar), cv2.CMP_GE))
        x, y, across, down = (factor * value for value in cv2.boundingRect(~bar))
        near = np.s_[y : y + down, x : x + across]
        result[near] = cv2.medianBlur(result[near], 3)
    return np.ascontiguousarray(result[:height, :width])
