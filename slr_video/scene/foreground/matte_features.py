"""The planes that the matte network sees. A change needs new weights."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.pictures import grey
from slr_video.scene.outliers.noise import NOISE_FLOOR

PLANES = 12
# A difference of this many levels is halfway from none to the end of its plane's range.
HALF_DIFFERENCE = 12

_SIGNED = np.arange(256) - 128
_COMPRESSED = (128 + 127 * _SIGNED / (np.abs(_SIGNED) + HALF_DIFFERENCE)).round().astype(np.uint8)


def stillness(precision: Array) -> Array:
    """255 where the noise model says that the background keeps still, and less over water."""
    return cv2.convertScaleAbs(precision, alpha=255 * NOISE_FLOOR)


def matte_features(frame: Array, background: Array, mask: Array, still: Array) -> Array:
    """(height, width, PLANES) bytes, from 8-bit pictures of one size.

    `mask` is the working mask, enlarged smoothly. `still` is the background's `stillness`, and 0
    where the background was never seen.
    """
    signed = cv2.LUT(cv2.addWeighted(frame, 1, background, -1, 128), _COMPRESSED)
    significance = cv2.multiply(grey(cv2.absdiff(frame, background)), still, scale=1 / 40)
    return cv2.merge([frame, background, signed, significance, mask, still])
