"""The outlier rule inside the fit: marking the objects in the samples, at half size.

Objects, background and noise each need the other two. So the noise starts from each pixel's
quieter samples, and the rule's marks and the mean of what they leave then take turns.
"""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import SQUARE, largest_channel
from slr_video.scene.outliers.noise import NOISE_FLOOR, Noise
from slr_video.scene.outliers.rule import find_outliers
from slr_video.scene.settings import Detector

ROUNDS = 2
# At first a sample counts as background where it is within twice this quantile of all residuals.
QUIETER = 0.3
# An object left in the background costs more than a sample left out, so the rule leans to marking.
CAUTION = 1.15


def mark_objects(samples: Array, backgrounds: Array, shown: Array, detector: Detector) -> Array:
    """Where each sample shows the empty scene, as 0 or 1. `backgrounds` are corrected in place.

    `shown` is 1 where a sample has any picture of the scene.
    """
    sizes = np.array(
        [
            cv2.blur(largest_channel(s - b), (5, 5))
            for s, b in zip(samples, backgrounds, strict=True)
        ]
    )
    sizes[shown == 0] = np.inf
    ranks = (QUIETER * shown.sum(axis=0, keepdims=True)).astype(int)
    quiet = np.take_along_axis(np.sort(sizes, axis=0), ranks, 0)
    clean = (sizes <= 2 * quiet + NOISE_FLOOR).view(np.uint8) & shown
    del sizes
    for _ in range(ROUNDS):
        noise = Noise.of(
            zip(map(np.subtract, samples, backgrounds), clean, strict=True), quiet[0].shape
        )
        total = np.zeros_like(samples[0])
        for i, (sample, background) in enumerate(zip(samples, backgrounds, strict=True)):
            seen = cv2.copyTo(sample, shown[i], background.copy())
            marks = find_outliers(seen, background, noise, detector, CAUTION)
            clean[i] = shown[i] & ~cv2.dilate(marks, SQUARE)
            cv2.accumulate(sample - background, total, clean[i])
        backgrounds += total / (clean.sum(axis=0, dtype=np.float32)[..., None] + 0.5)
    return clean
