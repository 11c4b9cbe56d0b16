"""A lens that hunts for its focus."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import Levels
from slr_video.scene.camera.ranks import medians

# The blurs that are tried: standard deviations, in working pixels.
BLURS = (0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0)
# Pixels at which they are compared.
PROBES = 400
# A blur must leave no more than this share of the misfit there.
MOST_LEFT = 0.85


class Focus:
    """What each blur does to the sharpest pixels of one view, given its working-size green."""

    def __init__(self, green: Array) -> None:
        green = np.ascontiguousarray(green)
        blurred = [cv2.GaussianBlur(green, (0, 0), blur) for blur in BLURS]
        sharpest = np.argsort(np.abs(blurred[2] - green).ravel()[::3])[-green.size // 30 :] * 3
        self._places = sharpest[:: len(sharpest) // PROBES + 1]
        values = np.array([picture.take(self._places) for picture in (green, *blurred)])
        self._gains = (values + 1) / (np.abs(values[0]) + 1)

    def blur(self, frame: Array, background: Array, levels: Levels) -> float:
        """The blur of a working-size frame, whose sharp background is given in levels; or 0."""
        green = 3 * self._places + 1
        seen, sharp = levels.to_levels(frame.take(green)), background.take(green)
        misfits = medians(np.abs(seen - sharp * self._gains), 1)
        best = int(misfits.argmin())
        return BLURS[best - 1] if misfits[best] < MOST_LEFT * misfits[0] - 1 else 0.0
