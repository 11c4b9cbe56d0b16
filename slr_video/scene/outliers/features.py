"""The planes that the network sees. Training uses this code too, so a change needs new weights."""

from collections.abc import Callable

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.pictures import magnitude
from slr_video.scene.outliers.noise import Noise, planes

PLANES = 12
# Added before taking logarithms, in levels, so that noise in the dark does not count as gain.
PEDESTAL = 12.0
# Fine detail, and how far the scene may have shifted, are measured over this square.
NEIGHBOURHOOD = np.ones((5, 5), np.uint8)


def features(frame: Array, background: Array, noise: Noise, count: int = 1) -> Array:
    """(count, height, PLANES, width) from -1 to 1, given a BGR frame and its float32 background.

    Each argument may hold `count` pictures, one above the other, which do not affect each other.
    """

    def filtered(function: Callable[..., Array], plane: Array, size: object) -> Array:
        pictures, found = plane.reshape(count, -1, width), np.empty_like(plane)
        for picture, own in zip(pictures, found.reshape(pictures.shape), strict=True):
            function(picture, size, own)
        return found

    now, before, width = planes(frame), planes(background), frame.shape[1]
    white_green, white_blue, white_red = noise.whiten(*(now - before))
    white_chroma = magnitude(white_blue, white_red)
    for own in (now.reshape(-1, width), before.reshape(-1, width)):
        np.add(cv2.max(own, 0, own), PEDESTAL, own)
    (blue, new, red), (old_blue, old, old_red) = now, before
    brightness, log_gain = cv2.log(new), cv2.log(new / old)
    detail = brightness - filtered(cv2.blur, brightness, NEIGHBOURHOOD.shape)
    changed_detail = log_gain - filtered(cv2.blur, log_gain, NEIGHBOURHOOD.shape)
    least, most = (filtered(extreme, old, NEIGHBOURHOOD) for extreme in (cv2.erode, cv2.dilate))
    nearest = cv2.min(cv2.max(new, least), most)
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
    rows, size = np.empty((len(frame), PLANES, width), np.float32), np.empty_like(new)
    for out, (plane, zero, half) in zip(rows.swapaxes(0, 1), scaled, strict=True):
        centred = plane - zero if zero else plane
        cv2.divide(centred, np.add(np.abs(centred, size), half, size), out)
    return rows.reshape(count, -1, PLANES, width)
