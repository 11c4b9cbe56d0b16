"""The two outlier rules: the network, and the paper's threshold scaled to the measured noise."""

from collections.abc import Callable

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.outliers.network import Network
from slr_video.scene.outliers.noise import Noise
from slr_video.scene.settings import Detector

# The threshold rule's limit at a sensitivity of 1, in standard deviations.
THRESHOLD = 5.0


# Scores each pixel, from a frame, its float32 background and their noise: 0 for background, and
# from 1 for a doubtful object to 255 for a sure one. Pictures are BGR, in levels, and of one size.
# The scores come from calling the result. The later that is, the more frames are scored together.
OutlierRule = Callable[[Array, Array, Noise], Callable[[], Array]]


def outlier_rule(detector: Detector, sensitivity: float = 1.0, margin: int = 3) -> OutlierRule:
    """`sensitivity` moves only thresholds, and not the model, so a higher one marks more.

    The network sees `margin` squares around what differs. A narrow one is quicker.
    """

    def threshold(frame: Array, background: Array, noise: Noise) -> Callable[[], Array]:
        outliers = noise.distance(frame - background) > THRESHOLD / sensitivity
        return lambda: cv2.medianBlur(outliers * np.uint8(255), 3)

    return threshold if detector == "threshold" else Network(sensitivity, margin)
