"""Redrawing a working-size mask at source size, along the object's true edge."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.blobs import boxes
from slr_video.scene.grid import Levels, grey, stretch

# The edge lies where the difference has fallen to this share of the object's own.
EDGE_SHARE = 0.4
# Where an object differs by fewer levels than this, single pixels say too little.
LEAST_CONTRAST = 20.0
# Working pixels looked at around each blob.
MARGIN = 2

_SQUARE = np.ones((3, 3), np.uint8)


def refine(mask: Array, frame: Array, background: Array, factor: int, levels: Levels) -> Array:
    """The 0/255 source-size mask for a 0/255 working mask, both in the frame's coordinates.

    Only a band one working pixel either side of each outline is decided anew.
    """
    result = np.zeros(frame.shape[:2], np.uint8)
    for x, y, width, height in boxes(mask):
        left, top = max(x - MARGIN, 0), max(y - MARGIN, 0)
        small = mask[top : y + height + MARGIN, left : x + width + MARGIN]
        rows, columns = (side * factor for side in small.shape)
        near = np.s_[top * factor : top * factor + rows, left * factor : left * factor + columns]
        if not result[near].size:
            continue
        difference = grey(cv2.absdiff(frame[near], background[near]))
        if difference.dtype != np.uint8:
            difference = cv2.convertScaleAbs(difference, alpha=levels.gain)
        crop = np.s_[: difference.shape[0], : difference.shape[1]]
        inner = cv2.erode(small, _SQUARE)
        local = stretch(cv2.blur(difference, (3, 3)), small.shape)
        contrast = cv2.dilate(local & small, _SQUARE)
        # Each pixel's bar for the difference: none inside, out of reach away from the outline.
        bar = np.maximum(contrast, LEAST_CONTRAST) * np.float32(EDGE_SHARE)
        bar = stretch(bar.astype(np.uint8), (rows, columns))[crop]
        sure = inner | small & cv2.compare(
            contrast, np.full_like(contrast, LEAST_CONTRAST), cv2.CMP_LT
        )
        depth = stretch(sure // 2 + small // 2, (rows, columns))[crop]
        found = (depth > 190) | (depth > 20) & (difference > bar)
        result[near] |= cv2.medianBlur(found.view(np.uint8) * np.uint8(255), 3)
    return result
