"""The planes that the network sees. Training uses this code too, so a change needs new weights."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.outliers.noise import Noise, planes

PLANES = 12
# Added before taking logarithms, in levels, so that noise in the dark does not count as gain.
PEDESTAL = 12.0
# Fine detail, and how far the scene may have shifted, are measured over this square.
NEIGHBOURHOOD = np.ones((5, 5), np.uint8)


def features(frame: Array, background: Array, noise: Noise) -> Array:
    """(PLANES, height, width) from -1 to 1, given two float32 BGR pictures in levels."""
    white_green, white_blue, white_red = noise.whiten(frame - background)
    white_chroma = cv2.magnitude(white_blue, white_red)
    positive = (cv2.threshold(p, 0, 0, cv2.THRESH_TOZERO)[1] for p in (frame, background))
    new, old = (planes(np.add(picture, PEDESTAL, out=picture)) for picture in positive)
    green_gain, blue_gain, red_gain = map(cv2.divide, new, old)
    brightness, log_gain = cv2.log(new[0]), cv2.log(green_gain)
    detail, changed_detail = (p - cv2.blur(p, NEIGHBOURHOOD.shape) for p in (brightness, log_gain))
    nearest = cv2.min(
        cv2.max(new[0], cv2.erode(old[0], NEIGHBOURHOOD)), cv2.dilate(old[0], NEIGHBOURHOOD)
    )
    # Each plane, the value that is its zero, and the distance from that which maps to a half.
    scaled = (
        (white_green, 0, 5),
        (white_chroma, 0, 5),
        (cv2.magnitude(white_green, white_chroma), 3, 3),
        ((new[0] - nearest) * noise.precision, 0, 3),
        (log_gain, 0, 0.4),
        (blue_gain / green_gain, 1, 0.12),
        (red_gain / green_gain, 1, 0.12),
        (detail, 0, 0.07),
        (detail - changed_detail, 0, 0.07),
        (np.abs(changed_detail), 0.03, 0.05),
        (brightness, 4.5, 1.5),
        (noise.precision, 0.3, 0.4),
    )
    stack = np.empty((PLANES, *frame.shape[:2]), np.float32)
    for out, (plane, zero, half) in zip(stack, scaled, strict=True):
        centred = plane - zero if zero else plane
        size = np.abs(centred)
        size += half
        np.divide(centred, size, out=out)
    return stack
