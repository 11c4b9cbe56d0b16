"""The planes that the network sees. Training uses this code too, so a change needs new weights."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import magnitude
from slr_video.scene.outliers.noise import Noise, planes

PLANES = 12
# Added before taking logarithms, in levels, so that noise in the dark does not count as gain.
PEDESTAL = 12.0
# Fine detail, and how far the scene may have shifted, are measured over this square.
NEIGHBOURHOOD = np.ones((5, 5), np.uint8)


def features(frame: Array, background: Array, noise: Noise) -> Array:
    """(PLANES, height, width) from -1 to 1, given a BGR frame and its float32 background."""
    now, before = planes(frame), planes(background)
    white_green, white_blue, white_red = noise.whiten(*map(np.subtract, now, before))
    white_chroma = magnitude(white_blue, white_red)
    new, blue, red, old, old_blue, old_red = (
        np.add(cv2.max(plane, 0, plane), PEDESTAL, plane) for plane in (*now, *before)
    )
    brightness, log_gain = cv2.log(new), cv2.log(new / old)
    detail, changed_detail = (p - cv2.blur(p, NEIGHBOURHOOD.shape) for p in (brightness, log_gain))
    nearest = cv2.min(cv2.max(new, cv2.erode(old, NEIGHBOURHOOD)), cv2.dilate(old, NEIGHBOURHOOD))
    # Each plane, the value that is its zero, and the distance from that which maps to a half.
    scaled = (
        (white_green, 0, 5),
        (white_chroma, 0, 5),
        (magnitude(white_green, white_chroma), 3, 3),
        ((new - nearest) * noise.precision, 0, 3),
        (log_gain, 0, 0.4),
        (blue / old_blue * old / new, 1, 0.12),
        (red / old_red * old / new, 1, 0.12),
        (detail, 0, 0.07),
        (detail - changed_detail, 0, 0.07),
        (np.abs(changed_detail), 0.03, 0.05),
        (brightness, 4.5, 1.5),
        (noise.precision, 0.3, 0.4),
    )
    stack = np.empty((PLANES, *frame.shape[:2]), np.float32)
    for out, (plane, zero, half) in zip(stack, scaled, strict=True):
        centred = plane - zero if zero else plane
        np.abs(centred, out)
        out += half
        np.divide(centred, out, out)
    return stack
