"""From a frame's residual to its mask, at working size."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene import blobs
from slr_video.scene.backdrop import Backdrop
from slr_video.scene.grid import grey
from slr_video.scene.noise import dot

# A pixel is foreground from this many standard deviations up, at a sensitivity of 1.
THRESHOLD = 4.2
# A patch's evidence multiplies that of its pixels by no more than this, which keeps outlines true.
MOST_PATCH_GAIN = 3.0


def detect(residual: Array, backdrop: Backdrop, sensitivity: float) -> Array:
    """The 0/255 mask of a steadied frame whose difference from its backdrop is `residual`."""
    shot, scale = backdrop.shot, blobs.UNIT * sensitivity / THRESHOLD
    whitened = shot.noise.whiten(residual)
    squared = dot(whitened, whitened)
    plain = cv2.convertScaleAbs(np.sqrt(squared), alpha=scale)
    if not blobs.anything(plain):
        return np.zeros_like(plain)
    luma = grey(residual)
    shadows = backdrop.texture.shadows(luma)
    distance = np.sqrt(cv2.absdiff(squared, backdrop.shading.excused(whitened, shadows)))
    if shot.grey_and_restless:
        broad = np.minimum(shot.noise.broad_distance(luma), MOST_PATCH_GAIN * distance)
        distance = cv2.copyTo(np.maximum(distance, broad), 1 - shot.calm, distance)
    shaded = cv2.convertScaleAbs(distance, alpha=scale)
    if shadows is not None:
        plain = cv2.copyTo(shaded, shadows, plain)
    mask = blobs.clear_objects(shaded, shot.calm)
    return blobs.made_whole(blobs.faint_objects(plain, mask, shot.calm))
