"""Redrawing a working-size mask at source size, along the object's true edge."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import SQUARE, Levels, stretch
from slr_video.scene.foreground.blobs import boxes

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


def refine(bar: Array, frame: Array, background: Array, factor: int, levels: Levels) -> Array:
    """The 0/255 mask of source pixels that reach the bar, which is `factor` times smaller."""
    result = np.zeros(frame.shape[:2], np.uint8)
    for x, y, width, height in boxes(~bar):
        left, top = max(x - 1, 0), max(y - 1, 0)
        small = bar[top : y + height + 1, left : x + width + 1]
        rows, columns = small.shape[0] * factor, small.shape[1] * factor
        near = np.s_[top * factor : top * factor + rows, left * factor : left * factor + columns]
        target = result[near]
        if not target.size:
            continue
        difference = largest_difference(frame[near], background[near])
        if difference.dtype != np.uint8:
            difference = cv2.convertScaleAbs(difference, alpha=levels.gain)
        large = stretch(small, (rows, columns))[: target.shape[0], : target.shape[1]]
        # No difference may reach the 255 that stands for "away".
        difference = cv2.threshold(difference, 254, 0, cv2.THRESH_TRUNC)[1]
        target |= cv2.medianBlur(cv2.compare(difference, large, cv2.CMP_GE), 3)
    return result
