"""Soft shadows and reflections: the part of a residual that only scales the background's colour."""

import cv2

from slr_video.arrays import Array
from slr_video.scene.grid import Box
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
        self._darker = -1 / cv2.sqrt(energy + DARKER**-2)
        self._shadowed = -1 / cv2.sqrt(energy + 1)
        self._brighter = 1 / cv2.sqrt(energy + BRIGHTER**-2)

    def distance(
        self, residual: list[Array], squared: Array, shadows: Array | None, near: Box
    ) -> Array:
        """Within `near`, a whitened residual's length less shading; in `shadows`, less all."""
        along = dot(*([plane[near] for plane in planes] for planes in (residual, self._background)))
        darker = cv2.multiply(along, self._darker[near])
        if shadows is not None:
            darker = cv2.copyTo(cv2.multiply(along, self._shadowed[near]), shadows, darker)
        # The Sherman-Morrison formula, with the spread that the residual's sign selects.
        excused = cv2.max(darker, cv2.multiply(along, self._brighter[near], along), darker)
        excused *= excused
        left: Array = cv2.absdiff(squared[near], excused, excused)
        return cv2.sqrt(left, left)
