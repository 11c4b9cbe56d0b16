"""Cast shadows: where the ground is darker but its texture still shows."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.grid import CELL, Box, grey, halve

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
        self._luma = grey(background) + 1
        self._half = halve(self._luma)
        self._mean = _mean(self._half)
        self._variance = _mean(self._half * self._half) - self._mean**2

    def shadows(self, residual: Array, near: Box) -> Array | None:
        """The mask of shadowed pixels within `near`, given the residual's luma; None if none."""
        half, cells = (tuple(slice(s.start // f, s.stop // f) for s in near) for f in (2, CELL))
        residual, mean = residual[near], self._mean[cells]
        change = halve(residual)
        shift = _mean(change)
        loss = shift / mean
        dark = cv2.inRange(loss, DEEPEST - 1, LIGHTEST - 1)
        if not cv2.countNonZero(dark):
            return None
        # Under a shadow the residual is the background times `loss`; this is the variance left.
        variance = self._variance[cells]
        shared = _mean(change * self._half[half]) - shift * mean
        left = _mean(change * change) - shift * shift - loss * (2 * shared - loss * variance)
        kept = cv2.compare(left + BARE, MISMATCH * (1 + loss) ** 2 * variance, cv2.CMP_LT)
        found = cv2.erode(dark & kept, np.ones((2, 2), np.uint8))
        if not cv2.countNonZero(found):
            return None
        most = cv2.erode(cv2.copyTo(loss - MARGIN, found), np.ones((REACH, REACH), np.uint8))
        most = cv2.resize(most, residual.shape[::-1], interpolation=cv2.INTER_NEAREST)
        most *= self._luma[near]
        shadows: Array = ((residual < 0) & (residual > most)).view(np.uint8)
        return shadows
