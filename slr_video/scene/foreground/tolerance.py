"""What one frame's own state does to the thresholds: its contrast, its grain and its sharpness."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.focus import PROBES
from slr_video.scene.background.noise import LUMA_FLOOR
from slr_video.scene.camera.grid import contrast, grey
from slr_video.scene.camera.ranks import median, quantile

# Grain counts up to this many times the usual, and the misfit at edges up to this many times that.
MOST_GRAIN = 2.0
# A frame is taken to be covered where its residual is this many times its grain.
COVERED = 1.6


def _spread(values: Array) -> float:
    """Their standard deviation if they are Gaussian, and little more if half are outliers."""
    return quantile(np.abs(values), 0.3) / 0.385


class Tolerance:
    """For one view, given its working-size plate and the usual spread of its green residual."""

    def __init__(self, plate: Array, spread: Array) -> None:
        heights = cv2.morphologyEx(grey(plate), cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8))
        self._sharp = cv2.blur(heights, (3, 3)) / spread
        order = np.argsort(self._sharp.ravel()[::7]) * 7
        self._flat, self._edges = (
            part[:: len(part) // PROBES + 1]
            for part in (order[: len(order) // 2], order[-len(order) // 10 :])
        )
        self.contrast = contrast(plate)
        self._floor = min(LUMA_FLOOR * self.contrast / median(spread.take(self._flat)), 1) ** 2
        self._height = median(self._sharp.take(self._edges)) + 1

    def __call__(self, green: Array, unit: float) -> tuple[float, Array | None]:
        """What to multiply a frame's distances by, as a whole and then pixel by pixel.

        `green` is its residual's, in usual spreads, and `unit` its background's contrast.
        """
        flat, edges, grain = (
            _spread(values)
            for values in (
                green.take(self._flat),
                green.take(self._edges),
                green.take(self._flat) - green.take(self._flat - 2),
            )
        )
        floor = self._floor * (unit / self.contrast) ** 2
        usual = float(floor + 1 - self._floor) ** 0.5
        # Objects, unlike grain, are alike from pixel to pixel. Behind many, nothing can be told.
        if flat > max(usual, COVERED * grain):
            return 1 / usual, None
        scale = 1 / float(np.clip(0.9 * min(flat, grain), usual, MOST_GRAIN * usual))
        # Lost focus, a smear and a starved encoder all show at edges, and only there.
        excess = min(edges * scale, MOST_GRAIN) ** 2 - 1
        if excess <= 0:
            return scale, None
        added = self._sharp * np.float32(excess**0.5 / self._height)
        return scale, 1 / cv2.magnitude(added, np.ones_like(added))
