"""Cast shadows: where the ground is darker but its texture still shows."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.grid import grey, halve

# Texture is compared over squares of this many half-size pixels a side.
WINDOW = 5
# A shadow leaves between these shares of the light.
DEEPEST, LIGHTEST = 0.3, 0.9
# The frame may differ from the dimmed texture by this share of that texture's variance...
MISMATCH = 0.5
# ...less this, in squared levels, so that bare ground proves nothing.
BARE = 0.3
# A shadow's own edge spoils the comparison, so a shadow found spreads over a square of this side,
# to pixels that are at most this share of the light darker.
REACH = 11
MARGIN = 0.08


def _mean(picture: Array) -> Array:
    return cv2.blur(picture, (WINDOW, WINDOW))


class Texture:
    """A working-size background, ready to be looked for under shadows."""

    def __init__(self, background: Array) -> None:
        self._luma = grey(background) + 1
        self._half = halve(self._luma)
        self._mean = _mean(self._half)
        self._variance = _mean(self._half * self._half) - self._mean**2

    def shadows(self, residual: Array) -> Array | None:
        """The mask of shadowed pixels, given the residual's luma; None if there are none."""
        change = halve(residual)
        shift = _mean(change)
        loss = shift / self._mean
        dark = cv2.inRange(loss, DEEPEST - 1, LIGHTEST - 1)
        if not cv2.countNonZero(dark):
            return None
        # Under a shadow the residual is the background times `loss`; this is the variance left.
        shared = _mean(change * self._half) - shift * self._mean
        left = _mean(change * change) - shift * shift - loss * (2 * shared - loss * self._variance)
        kept = cv2.compare(left + BARE, MISMATCH * (1 + loss) ** 2 * self._variance, cv2.CMP_LT)
        found = cv2.morphologyEx(dark & kept, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
        if not cv2.countNonZero(found):
            return None
        most = cv2.erode(cv2.copyTo(loss - MARGIN, found), np.ones((REACH, REACH), np.uint8))
        most = cv2.resize(most, residual.shape[::-1], interpolation=cv2.INTER_NEAREST)
        shadows: Array = ((residual < 0) & (residual > most * self._luma)).view(np.uint8)
        return shadows
