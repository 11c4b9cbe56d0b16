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


def glow(residual: list[Array], found: Array) -> Array:
    """The parts of a mask that are brighter than the scene, and reach its outside with no edge."""
    green, blue, red = residual
    gained = cv2.max(cv2.max(green, blue), red)
    rise = cv2.morphologyEx(gained, cv2.MORPH_GRADIENT, SQUARE)
    soft = rise < STEP * cv2.dilate(gained, np.ones((SPAN, SPAN), np.uint8)) + LUMA_FLOOR
    open_ = ((soft & (gained > 0) & (green > -LUMA_FLOOR)) | (found == 0)).view(np.uint8)
    # A gap of a pixel or two in an object's outline lets nothing in.
    count, labels = cv2.connectedComponents(cv2.erode(open_, SQUARE), connectivity=4)
    outside = np.zeros(count, np.uint8)
    outside[labels[found == 0]] = 255
    outside[0] = 0
    return cv2.dilate(outside.take(labels), SQUARE)
