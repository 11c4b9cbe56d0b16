"""Shadows and reflections: the part of a residual that only scales the background's colour."""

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
        energy = dot(background, background)
        self._darker, self._brighter = (-((energy + s**-2) ** -0.5) for s in (DARKER, BRIGHTER))

    def discount(self, residual: list[Array], squared: Array) -> Array:
        """A whitened residual's distance, given its square, once shading is allowed for."""
        along = dot(residual, self._background)
        # The Sherman-Morrison formula, with the spread that the residual's sign selects.
        excused = cv2.max(along * self._darker, -along * self._brighter)
        excused *= excused
        return np.sqrt(cv2.absdiff(squared, excused), out=excused)
