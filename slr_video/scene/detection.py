"""From a frame's residual to its mask, at working size."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene import blobs, shake
from slr_video.scene.backdrop import Backdrop
from slr_video.scene.noise import dot

# A pixel is foreground from this many standard deviations up, at a sensitivity of 1.
THRESHOLD = 4.1
# A patch's evidence multiplies that of its pixels by no more than this, which keeps outlines true.
MOST_PATCH_GAIN = 3.0
# A patch averages many pixels, so its distance has lighter tails and counts this many times.
PATCH_WEIGHT = 1.5


def find_mask(
    steadied: Array, backdrop: Backdrop, motion: Array | None, sensitivity: float
) -> Array:
    """The 0/255 mask of a working-size frame, where the frame was before it was steadied."""
    residual = backdrop.residual(steadied)
    if motion is None:
        return detect(residual, backdrop, sensitivity)
    in_view = shake.in_view(steadied.shape, motion)
    residual = [cv2.copyTo(plane, in_view) for plane in residual]
    if not cv2.countNonZero(mask := detect(residual, backdrop, sensitivity)):
        return mask
    return cv2.threshold(shake.to_frame(mask, motion), 127, 255, cv2.THRESH_BINARY)[1]


def detect(residual: list[Array], backdrop: Backdrop, sensitivity: float) -> Array:
    """The 0/255 mask of a steadied frame whose difference from its backdrop is `residual`."""
    shot, scale = backdrop.shot, blobs.UNIT * sensitivity / THRESHOLD
    whitened = shot.noise.whiten(residual)
    squared = dot(whitened, whitened)
    plain = cv2.convertScaleAbs(cv2.sqrt(squared), alpha=scale)
    mask = np.zeros(plain.shape, np.uint8)
    # All that follows looks only at the part of the picture where something differs.
    if (near := blobs.stirring(plain)) is None:
        return mask
    plain, calm = plain[near], shot.calm[near]
    shadows = backdrop.texture.shadows(residual[0], near)
    distance = backdrop.shading.distance(whitened, squared, shadows, near)
    if shot.grey_and_restless:
        broad = np.minimum(
            PATCH_WEIGHT * shot.noise.broad_distance(residual[0])[near], MOST_PATCH_GAIN * distance
        )
        distance = cv2.copyTo(np.maximum(distance, broad), 1 - calm, distance)
    shaded = cv2.convertScaleAbs(distance, alpha=scale)
    if shadows is not None:
        plain = cv2.copyTo(shaded, shadows, plain)
    found = blobs.faint_objects(plain, blobs.clear_objects(shaded, calm), calm)
    mask[near] = blobs.made_whole(found)
    return mask
