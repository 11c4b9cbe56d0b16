"""Soft shadows and reflections: the part of a residual that only scales the background's colour."""

import cv2

from slr_video.arrays import Array
from slr_video.scene.background.noise import dot
from slr_video.scene.camera.grid import Box

# The standard deviation allowed for that scale, when it darkens and when it brightens.
DARKER = 0.06
BRIGHTER = 0.025


class Shading:
    """Adds a spread along the background's own colour to each pixel's covariance."""

    def __init__(self, background: list[Array]) -> None:
        """Take the whitened background."""
        energy = dot(background, background)
        length = cv2.sqrt(energy + DARKER**-2)
        # Scaled for darkening, and the other two spreads are factors on that.
        self._darker = [plane / -length for plane in background]
        self._shadowed = length / cv2.sqrt(energy + 1)
        self._brighter = -length / cv2.sqrt(energy + BRIGHTER**-2)

    def distance(
        self, residual: list[Array], squared: Array, shadows: Array | None, near: Box
    ) -> Array:
        """Within `near`, a whitened residual's length less shading; in `shadows`, less all."""
        darker = dot([plane[near] for plane in residual], [plane[near] for plane in self._darker])
        brighter = cv2.multiply(darker, self._brighter[near])
        if shadows is not None:
            darker = cv2.copyTo(cv2.multiply(darker, self._shadowed[near]), shadows, darker)
        # The Sherman-Morrison formula, with the spread that the residual's sign selects.
        excused = cv2.max(darker, brighter, darker)
        excused *= excused
        left: Array = cv2.absdiff(squared[near], excused, excused)
        return cv2.sqrt(left, left)
