"""The two outlier rules: the network, and the paper's threshold scaled to the measured noise."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.outliers import network
from slr_video.scene.outliers.noise import Noise
from slr_video.scene.settings import Detector

# The threshold rule's limit at a sensitivity of 1, in standard deviations.
THRESHOLD = 5.0


class OutlierRule:
    """`sensitivity` moves only thresholds, and not the model, so a higher one marks more."""

    def __init__(self, detector: Detector, sensitivity: float = 1.0) -> None:
        self._detector, self._sensitivity, self._last = detector, sensitivity, network.LastMask()

    def __call__(self, frame: Array, background: Array, noise: Noise) -> Array:
        """255 where a frame shows an object. Pictures are float32 BGR, in levels, of one size."""
        if self._detector == "threshold":
            outliers = noise.distance(frame - background) > THRESHOLD / self._sensitivity
            return cv2.medianBlur(outliers * np.uint8(255), 3)
        return network.marked(frame, background, noise, self._sensitivity, self._last)
