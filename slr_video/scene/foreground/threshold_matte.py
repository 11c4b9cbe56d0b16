"""A mask at source size by the threshold rule, for those who want no learned weights."""

import cv2

from slr_video.arrays import Array
from slr_video.scene.camera.pictures import SQUARE, grey, pad, stretch

# The edge lies where the difference has fallen to this share of the object's own.
EDGE_SHARE = 0.4
# Where an object differs by fewer levels than this, single pixels say too little.
LEAST_CONTRAST = 20


def threshold_alpha(frame: Array, background: Array, mask: Array, factor: int) -> Array:
    """0 or 255 for each pixel of an 8-bit frame. The padded `mask` is `factor` times smaller.

    Only a band of one working pixel on either side of an outline is decided anew.
    """
    if factor == 1:
        return mask[: frame.shape[0], : frame.shape[1]].copy()
    shape = factor * mask.shape[0], factor * mask.shape[1]
    difference = pad(grey(cv2.absdiff(frame, background)), shape)
    contrast = cv2.resize(difference, mask.shape[::-1], interpolation=cv2.INTER_AREA)
    contrast = cv2.dilate(contrast & mask, SQUARE)
    faint = cv2.compare(contrast, LEAST_CONTRAST, cv2.CMP_LE)
    sure = cv2.erode(mask, SQUARE) | (mask & faint)
    bar = cv2.max(cv2.convertScaleAbs(contrast, alpha=EDGE_SHARE), faint & LEAST_CONTRAST)
    bar |= ~cv2.dilate(mask, SQUARE)
    reached = cv2.compare(difference, stretch(bar, shape), cv2.CMP_GT)
    inside = cv2.compare(stretch(sure, shape), 127, cv2.CMP_GT)
    alpha: Array = cv2.medianBlur(inside | reached, 3)
    return alpha[: frame.shape[0], : frame.shape[1]].copy()
