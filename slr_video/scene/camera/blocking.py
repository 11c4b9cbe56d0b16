"""A view that is blocked: by a hand, a cloth or paint on the lens, or by total darkness."""

import cv2
import numpy as np

from slr_video.arrays import Array

# A view is blocked when it has under this share of its usual detail...
BLOCKED = 0.12
# ...if that is at least this much. A bare scene cannot tell.
LEAST_DETAIL = 0.015
# Added to the brightness, in levels, so that noise in the dark does not count as detail.
PEDESTAL = 10


def detail(coarse: Array) -> float:
    """The mean contrast of a coarse grey picture in levels, whatever its brightness.

    The most detailed tenth is left out, since a burnt-in clock shows on a covered lens too.
    """
    logs = cv2.log(np.maximum(coarse, 0, dtype=np.float32) + PEDESTAL)
    contrasts = np.sort(np.abs(logs - cv2.blur(logs, (5, 5))), axis=None)
    return float(contrasts[: 9 * contrasts.size // 10].mean())


def usual_detail(coarse: Array) -> float:
    """That of the samples' clear view, even if most of them are blocked."""
    return float(np.quantile([detail(picture[..., 1]) for picture in coarse], 0.9))


def is_blocked(coarse: Array, usual: float) -> bool:
    return usual >= LEAST_DETAIL and detail(coarse[..., 1]) < BLOCKED * usual
