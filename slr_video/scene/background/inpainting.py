"""Filling in the scene where it was never seen."""

import cv2

from slr_video.arrays import Array
from slr_video.scene.camera.pictures import stretch

# A level of the pyramid stands for itself where this share of a pixel's surroundings is known.
ENOUGH = 0.25


def inpainted(picture: Array, unknown: Array) -> Array:
    """A float32 picture with its `unknown` pixels interpolated smoothly from the rest, or zero.

    This is the pull-push method. `cv2.inpaint` draws streaks into a hole as large as a person.
    """
    if not unknown.any():
        return picture
    if unknown.all():
        return 0 * picture
    weights = cv2.merge([(~unknown).astype(picture.dtype)] * 3)
    return _pushed(picture * weights, weights)


def _pushed(weighted: Array, weights: Array) -> Array:
    if min(weights.shape[:2]) < 3:
        coarser = weighted.sum(axis=(0, 1)) / weights.sum(axis=(0, 1))
    else:
        coarser = stretch(_pushed(cv2.pyrDown(weighted), cv2.pyrDown(weights)), weights.shape)
    lacking = (ENOUGH - weights).clip(min=0)
    filled: Array = (weighted + lacking * coarser) / (weights + lacking)
    return filled
