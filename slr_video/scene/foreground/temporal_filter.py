"""Rain, snow and insects: pale blobs that the neighbouring frames do not bear out.

They are lit and close to the lens, so they only ever brighten the picture, and a fifteenth of a
second later they are gone. Whatever darkens part of the scene is left alone, so a time-lapse keeps
its objects even when its stills claim a video's rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.pictures import Box

# A frame's neighbours are this many seconds apart, or at most so many frames; two on each side.
NEIGHBOURLY, LONGEST_STRIDE, SIDE = 1 / 15, 4, 2
# Frames further apart than this many seconds say nothing about each other.
TIME_LAPSE = 0.3
# A blob is pale if it is darker than the scene over less than this share of it.
DARK_SHARE = 0.1
# It lasts if two neighbours each cover this share of it...
OVERLAP = 0.5
# ...or if it flies: they show a blob of its area, within this factor, evenly spaced along a line.
SAME_AREA = 2.0
# "Evenly" allows this many pixels a stride, and a twentieth of its speed.
SLACK = 1.5
# Only so many of the neighbours' blobs are tried: those that would be the slowest.
SLOWEST = 40


def stride(period: float) -> int:
    """How many frames apart neighbours are, when each lasts `period` seconds; 0 in a time-lapse."""
    return 0 if period > TIME_LAPSE else min(max(round(NEIGHBOURLY / period), 1), LONGEST_STRIDE)


@dataclass(frozen=True, eq=False)
class RawMask:
    """A working picture, its 0/255 mask, where it is darker than the scene, and its scores."""

    picture: Array
    mask: Array
    darker: Array
    scores: Array

    @cached_property
    def pale(self) -> list[tuple[Box, Array, complex, int]]:
        """Each pale blob's box, its pixels within that, its centre as x + yj, and its area."""
        found = []
        for outline in cv2.findContours(self.mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            x, y, width, height = cv2.boundingRect(outline)
            box = slice(y, y + height), slice(x, x + width)
            blob = np.zeros((height, width), np.uint8)
            blob = cv2.fillPoly(blob, [outline], (255,), offset=(-x, -y)) & self.mask[box]
            area = cv2.countNonZero(blob)
            if cv2.countNonZero(blob & self.darker[box]) < DARK_SHARE * area:
                found.append((box, blob, complex(x + width / 2, y + height / 2), area))
        return found


def without_fleeting(now: RawMask, neighbours: Sequence[tuple[int, RawMask]]) -> Array:
    """The mask without its fleeting blobs. Each neighbour comes with its offset, in strides."""
    if len(neighbours) < 2 or not now.pale:
        return now.mask
    mask = now.mask.copy()
    others = np.reshape([(k, *blob[2:]) for k, raw in neighbours for blob in raw.pale], (-1, 3))
    for box, blob, centre, area in now.pale:
        covered = [cv2.countNonZero(other.mask[box] & blob) for _, other in neighbours]
        if sorted(covered)[-2] < OVERLAP * area and not _flies(centre, area, others):
            mask[box] &= ~blob
    return mask


def _flies(centre: complex, area: int, others: Array) -> bool:
    """`others` has the offset, the centre and the area of each pale blob of the neighbours."""
    offsets, centres, _ = others[np.abs(np.log(others[:, 2].real / area)) < np.log(SAME_AREA)].T
    if len(offsets) < SIDE:
        return False
    order = np.abs(velocities := (centres - centre) / offsets).argsort()[:SLOWEST]
    tried, frames = velocities[order, None], offsets[order, None] == np.arange(-SIDE, SIDE + 1)
    # At either end of its flight it shows on one side only; among many flakes that proves nothing.
    needed = 2 * SIDE if frames.sum(axis=0).max() > SIDE else SIDE
    agreeing = (np.abs(tried - tried.T) < SLACK + np.abs(tried) / 20) @ frames
    return bool(agreeing.sum(axis=1).max() >= needed)
