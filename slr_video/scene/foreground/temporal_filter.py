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
# Only so many blobs of each neighbour, the nearest, are tried.
NEAREST = 16


def stride(period: float) -> int:
    """How many frames apart neighbours are, when each lasts `period` seconds; 0 in a time-lapse."""
    return 0 if period > TIME_LAPSE else min(max(round(NEIGHBOURLY / period), 1), LONGEST_STRIDE)


@dataclass(frozen=True, eq=False)
class RawMask:
    """A working-size picture, its 0/255 mask, and where it is darker than its background."""

    picture: Array
    mask: Array
    darker: Array

    @cached_property
    def pale(self) -> list[tuple[tuple[slice, slice], Array]]:
        """The box of each pale blob, and its pixels within that."""
        found = []
        for outline in cv2.findContours(self.mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            x, y, width, height = cv2.boundingRect(outline)
            box = slice(y, y + height), slice(x, x + width)
            blob = np.zeros((height, width), np.uint8)
            blob = cv2.fillPoly(blob, [outline], (255,), offset=(-x, -y)) & self.mask[box]
            if cv2.countNonZero(blob & self.darker[box]) < DARK_SHARE * cv2.countNonZero(blob):
                found.append((box, blob))
        return found

    @cached_property
    def shapes(self) -> tuple[Array, Array]:
        """The centre of each pale blob, as x + yj, and its area."""
        centres = [complex(x.start + x.stop, y.start + y.stop) / 2 for (y, x), _ in self.pale]
        return np.array(centres, complex), np.array([cv2.countNonZero(b) for _, b in self.pale])


def without_fleeting(now: RawMask, neighbours: Sequence[tuple[int, RawMask]]) -> Array:
    """The mask without its fleeting blobs. Each neighbour comes with its offset, in strides."""
    mask = now.mask
    for (box, blob), centre, area in (
        zip(now.pale, *now.shapes, strict=True) if neighbours[1:] else ()
    ):
        covered = [cv2.countNonZero(other.mask[box] & blob) for _, other in neighbours]
        if sorted(covered)[-2] < OVERLAP * area and not _flies(centre, area, neighbours):
            mask = mask.copy() if mask is now.mask else mask
            mask[box] &= ~blob
    return mask


def _flies(centre: complex, area: int, neighbours: Sequence[tuple[int, RawMask]]) -> bool:
    velocities = []
    for offset, other in neighbours:
        centres, areas = other.shapes
        own = (centres[(areas > area / SAME_AREA) & (areas < area * SAME_AREA)] - centre) / offset
        velocities.append(own[np.abs(own).argsort()[:NEAREST]])
    # At either end of its flight it shows on one side only; among many flakes that proves nothing.
    needed = 2 * SIDE if max(map(len, velocities)) > SIDE else SIDE
    tried = np.concatenate(velocities)[:, None]
    slack = SLACK + np.abs(tried) / 20
    agreeing = sum((np.abs(tried - others) < slack).any(axis=1) for others in velocities)
    return bool(np.any(agreeing >= needed))
