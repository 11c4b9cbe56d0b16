"""Cast shadows: where the ground is darker but its texture still shows."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import CELL, Box, enlarge, halve

# Texture is compared over squares of this many cells a side.
WINDOW = 3
# A shadow leaves between these shares of the light.
DEEPEST, LIGHTEST = 0.3, 0.9
# The frame may differ from the dimmed texture by this share of that texture's variance...
MISMATCH = 0.5
# ...less this, in squared levels, so that bare ground proves nothing.
BARE = 0.3
# A shadow's own edge spoils the comparison, so a shadow found spreads over a square of this many
# cells, to pixels that are at most this share of the light darker.
REACH = 7
MARGIN = 0.08


def _mean(picture: Array) -> Array:
    return cv2.blur(halve(picture), (WINDOW, WINDOW))


class Texture:
    """A working-size background, ready to be looked for under shadows."""

    def __init__(self, background: Array) -> None:
        self._green = background[..., 1] + 1
        self._half = halve(self._green)
        self._mean = _mean(self._half)
        self._energy = _mean(self._half * self._half)
        self._energy -= MISMATCH * (self._energy - self._mean**2)

    def shadows(self, residual: Array, near: Box) -> Array | None:
        """The mask of shadowed pixels within `near`, given the residual's green; None if none."""
        half, cells = (tuple(slice(s.start // f, s.stop // f) for s in near) for f in (2, CELL))
        residual, scene = residual[near], self._half[half]
        seen = cv2.add(halve(residual), scene)
        gain = _mean(seen) / self._mean[cells]
        dark = cv2.inRange(gain, DEEPEST, LIGHTEST)
        if not cv2.countNonZero(dark):
            return None
        # mean((seen - gain scene)^2) + BARE < MISMATCH var(gain scene), multiplied out.
        bar = gain * (2 * _mean(cv2.multiply(seen, scene)) - gain * self._energy[cells])
        dark &= cv2.compare(_mean(seen * seen) + BARE, bar, cv2.CMP_LT)
        found = cv2.erode(dark, np.ones((2, 2), np.uint8))
        if not cv2.countNonZero(found):
            return None
        most = cv2.erode(cv2.copyTo(gain - (1 + MARGIN), found), np.ones((REACH, REACH), np.uint8))
        most = enlarge(most, CELL)
        cv2.multiply(most, self._green[near], most)
        shadows: Array = (residual > most) & (residual < 0)
        return shadows.view(np.uint8) * np.uint8(255)
