"""A picture of the empty scene that the user gives. It may be from a little way off, or wrong."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.levels import OUTLIER, Levels
from slr_video.scene.camera.pictures import grey, halve, largest_channel, most_typical
from slr_video.scene.camera.registration import Features, at_source_size, corners_of, warp

# It is in place if its detail correlates this well with some sample's...
IN_PLACE = 0.75
# ...and shows the scene at all from this correlation up, since a subject may cover most of it.
SAME_SCENE = 0.3
# Water has no lasting detail. There it is enough that this share of the colours agree.
SAME_COLOURS = 0.7
# Pictures with less detail than this, in levels, fit any scene.
LEAST_DETAIL = 0.5
# It is compared with about this many samples.
COMPARED = 8
# It is moved only if a corner is off by more than this many working pixels.
LEAST_SHIFT = 0.5


def lined_up(background: Array, samples: list[Frame]) -> Array | None:
    """The picture as the samples' camera would see it; None if it does not show their scene."""
    grid, few = samples[0].grid, samples[:: len(samples) // COMPARED + 1]
    levels = Levels.of([sample.small for sample in few])
    halves = [halve(levels.to_levels(sample.small)) for sample in few]

    def likeness(picture: Array) -> float:
        own = halve(levels.to_levels(grid.shrink(picture)))
        return max(_correlation(own, half) for half in halves)

    if (as_given := likeness(background)) >= IN_PLACE:
        return background
    typical = few[most_typical(halves)]
    own, other = (features_of(small, levels) for small in (grid.shrink(background), typical.small))
    if fit := own.onto(other, typical.small[..., 0].size):
        shifts = corners_of(fit[0], grid.shape) - corners_of(np.eye(3), grid.shape)
        homography = at_source_size(fit[0], grid.factor)
        moved = warp(background, homography, background.shape)
        # What the picture does not reach comes from the video.
        reach = warp(
            np.full(background.shape[:2], 255, np.uint8), homography, moved.shape, pad=False
        )
        moved = cv2.copyTo(typical.fetch(), (reach < 255).view(np.uint8), moved)
        if np.abs(shifts).max() > LEAST_SHIFT and likeness(moved) > max(as_given, SAME_SCENE):
            return moved
    coarse = halve(levels.to_levels(grid.shrink(background)), 3)
    agreeing = max(np.mean(largest_channel(halve(half, 2) - coarse) < OUTLIER) for half in halves)
    return background if as_given >= SAME_SCENE or agreeing >= SAME_COLOURS else None


def _correlation(picture: Array, other: Array) -> float:
    """Of their detail, which is compressed so that a few strong edges do not decide."""
    details = []
    for plane in map(grey, (picture, other)):
        detail = cv2.blur(plane, (2, 2)) - cv2.blur(plane, (6, 6))
        if (usual := float(np.abs(detail).mean())) < LEAST_DETAIL:
            return 1.0
        details.append(np.tanh(detail / (2 * usual)).ravel())
    return float(np.corrcoef(details)[0, 1])


def features_of(small: Array, levels: Levels) -> Features:
    return Features.of(cv2.convertScaleAbs(levels.luma(small)), np.ones(small.shape[:2], np.uint8))
