"""The road that headlights light, at night: a brightening that fades away where an object ends."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.noise import LUMA_FLOOR
from slr_video.scene.camera.grid import SQUARE

# It is night where the picture's mean is below this many levels.
NIGHT = 70.0
# An edge rises within two pixels by this share of the highest value in a square of this side.
STEP = 0.45
SPAN = 9


def gained(most: Array, green: Array) -> Array:
    """The most that a residual's colours have brightened, in whole levels; 0 if green darkened."""
    return cv2.addWeighted(most, 1, most, 0, 0, dtype=cv2.CV_8U) * (green > -LUMA_FLOOR)


def glow(gains: Array, found: Array) -> Array:
    """The parts of a mask that are brighter than the scene, and reach its outside with no edge."""
    rise = cv2.morphologyEx(gains, cv2.MORPH_GRADIENT, SQUARE)
    highest = cv2.dilate(gains, np.ones((SPAN, SPAN), np.uint8))
    soft = rise < cv2.convertScaleAbs(highest, alpha=STEP, beta=LUMA_FLOOR)
    open_ = ((soft & (gains > 0)) | (found == 0)).view(np.uint8)
    # A gap of a pixel or two in an object's outline lets nothing in.
    count, labels = cv2.connectedComponents(cv2.erode(open_, SQUARE), connectivity=4)
    near = np.flatnonzero(cv2.dilate(found, SQUARE) > 0)
    labels, outside, lit = labels.take(near), np.zeros(count, np.uint8), np.zeros_like(found)
    outside[labels[found.take(near) == 0]] = 255
    outside[0] = 0
    lit.put(near, outside.take(labels))
    return cv2.dilate(lit, SQUARE)
