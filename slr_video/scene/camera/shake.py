"""Camera shake: moving pictures between the frame's coordinates and the scene's."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.levels import Levels
from slr_video.scene.camera.pictures import most_typical
from slr_video.scene.camera.shake_estimator import ShakeEstimator

# Beyond these shares of the picture's diagonal, a slow drift and any shake are a moving camera.
FURTHEST_DRIFT = 0.02
FURTHEST_SHAKE = 0.08
# One sample in this many is tracked first. If most are still, they show how still ones look.
TRIAL_STEP = 5

Motions = list[Array | None]


def to_scene(picture: Array, motion: Array | None, factor: int = 1) -> Array:
    """Undo the camera's motion in a picture whose size is `factor` times the working size."""
    if motion is None:
        return picture
    scaled, flags = motion * [1, 1, factor], cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(picture, scaled, picture.shape[1::-1], None, flags, cv2.BORDER_REPLICATE)


def to_frame(picture: Array, motion: Array | None, factor: int = 1) -> Array:
    """Move a picture of the scene to where the shaken camera saw it."""
    if motion is None:
        return picture
    scaled, size = motion * [1, 1, factor], picture.shape[1::-1]
    return cv2.warpAffine(picture, scaled, size, borderMode=cv2.BORDER_REPLICATE)


def in_view(shape: tuple[int, ...], motion: Array) -> Array:
    """1 where a shaken frame shows the scene, 0 along the edge that it has lost."""
    flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(np.ones(shape[:2], np.uint8), motion, shape[1::-1], flags=flags)


def wanders(motions: Motions, shape: tuple[int, ...]) -> bool:
    """Whether the camera goes somewhere, where a shaken mount would swing about one place."""
    corners = np.array([[x, y, 1] for x in (0, shape[1]) for y in (0, shape[0])]).T
    shifts = np.array([np.zeros((2, 3)) if m is None else m - np.eye(2, 3) for m in motions])
    furthest = np.linalg.norm(shifts @ corners, axis=1).max() / np.hypot(shape[0], shape[1])
    if furthest <= FURTHEST_DRIFT or furthest > FURTHEST_SHAKE:
        return bool(furthest > FURTHEST_SHAKE)
    path = shifts[..., 2]
    return bool(2 * np.abs(np.diff(path, axis=0)).sum() < np.abs(path - path.mean(axis=0)).sum())


def steady(samples: list[Array], levels: Levels) -> tuple[list[Array], Motions, Motions]:
    """Working-size samples lined up with the most typical one; the motions undone, and found."""
    typical = most_typical(samples)
    tracker = ShakeEstimator(levels.luma(samples[typical]))
    trials = [tracker.motion_in(sample, levels) for sample in samples[::TRIAL_STEP]]
    tracker.calibrate(map(levels.luma, samples[::TRIAL_STEP]), trials)
    found = [
        tracker.motion_in(sample, levels) if i % TRIAL_STEP else trials[i // TRIAL_STEP]
        for i, sample in enumerate(samples)
    ]
    # What has gone further than any shake may as well be a conveyor belt as the camera.
    motions = [None if wanders([motion], samples[0].shape) else motion for motion in found]
    steadied = [
        sample
        if motion is None
        # A lost edge is filled with real scene, since smooth filler would pass for an empty one.
        else cv2.copyTo(
            to_scene(sample, motion), in_view(sample.shape, motion), samples[typical].copy()
        )
        for sample, motion in zip(samples, motions, strict=True)
    ]
    return steadied, motions, found
