"""Outlines at source size for frames that come with a stored mask, and with no background."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.inpainting import inpainted
from slr_video.scene.camera.grid import Grid
from slr_video.scene.camera.pictures import SQUARE, enlarge, largest_channel, stretch
from slr_video.scene.foreground.matte import network_alpha
from slr_video.scene.foreground.matte_features import stillness
from slr_video.scene.foreground.removal import attached, differing
from slr_video.scene.foreground.threshold_matte import threshold_alpha
from slr_video.scene.outliers.noise import Noise
from slr_video.scene.settings import Detector

# An object may reach this many working pixels beyond its mask.
MARGIN = 2
# The plate is dropped once half of what it shares with a frame is off by this many levels.
STALE = 6.0


class RunningPlate:
    """Keeps each part of the scene as it last showed, in the frames that it has been given."""

    def __init__(self, grid: Grid, detector: Detector) -> None:
        self._grid, self._detector = grid, detector
        self._plate = np.zeros((grid.height, grid.width, 3), np.uint8)
        self._known = np.zeros(grid.shape, bool)

    def alpha(self, frame: Array, mask: Array) -> Array:
        """For an 8-bit frame, and its 0/255 mask at working size."""
        grid = self._grid
        small = grid.shrink(frame).astype(np.float32)
        covered = cv2.dilate(mask, SQUARE, iterations=MARGIN) > 0
        residual = small - grid.shrink(self._plate)
        errors = largest_channel(residual)[self._known & ~covered]
        if errors.size and np.median(errors) > STALE:
            self._known[:] = False
        self._update(frame, ~self._known & ~covered)

        residual = small - grid.shrink(self._plate)
        unknown, noise = ~self._known, Noise.usual(small)
        filling = cv2.convertScaleAbs(inpainted(small - residual, unknown))
        filling = stretch(filling, self._enlarged(unknown, cut=False).shape)
        background = cv2.copyTo(
            filling[: grid.height, : grid.width], self._enlarged(unknown), self._plate.copy()
        )
        if self._detector == "threshold":
            alpha = threshold_alpha(frame, background, mask, grid.factor)
        else:
            reach = attached(mask, differing(residual, noise) & self._known)
            still = stillness(noise.precision) * self._known
            alpha = network_alpha(frame, background, mask, reach, still, grid.factor)
        drawn = cv2.dilate(grid.shrink(alpha), SQUARE, iterations=MARGIN) > 0
        self._update(frame, ~(covered | drawn))
        return alpha

    def _update(self, frame: Array, where: Array) -> None:
        cv2.copyTo(frame, self._enlarged(where), self._plate)
        self._known |= where

    def _enlarged(self, where: Array, *, cut: bool = True) -> Array:
        large = enlarge(where.view(np.uint8), self._grid.factor)
        return large[: self._grid.height, : self._grid.width] if cut else large
