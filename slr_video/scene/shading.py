"""Soft shadows and reflections: the part of a residual that only scales the background's colour."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.noise import dot

# The standard deviation allowed for that scale, when it darkens and when it brightens.
DARKER = 0.06
BRIGHTER = 0.025


class Shading:
    """Adds a spread along the background's own colour to each pixel's covariance."""

    def __init__(self, background: list[Array]) -> None:
        """Take the whitened background."""
        self._background = background
        self._energy = dot(background, background)
        self._darker = -1 / np.sqrt(self._energy + DARKER**-2)
        self._brighter = 1 / np.sqrt(self._energy + BRIGHTER**-2)

    def excused(self, residual: list[Array], shadows: Array | None) -> Array:
        """How much of a whitened residual's squared length is shading: within `shadows`, any."""
        along = dot(residual, self._background)
        darker = self._darker
        if shadows is not None:
            darker = cv2.copyTo(-1 / np.sqrt(self._energy + 1), shadows, darker.copy())
        # The Sherman-Morrison formula, with the spread that the residual's sign selects.
        excused: Array = cv2.max(along * darker, along * self._brighter)
        excused *= excused
        return excused
