"""All that is kept of a frame's mask once the frame is gone: a few numbers for each blob."""

from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np

from slr_video.arrays import Array

# A blob's row: left, top, right and bottom, and its area, in source pixels; the share of it that
# has just changed, and the share that is darker than the scene; and the mean
# colours of its upper and lower halves, in levels.
BOX, AREA, STIR, DARK, COLOURS = slice(0, 4), 4, 5, 6, slice(7, 13)
NO_BLOBS = np.zeros((0, 13), np.float32)
# The largest so many are kept.
MOST_BLOBS = 200
# A pixel has changed from this many levels up, in a picture of full contrast.
CHANGED = 16.0


class Moment(NamedTuple):
    """If the camera has moved since the frame before, `step` is the homography from that one."""

    position: int
    seconds: float
    blobs: Array = NO_BLOBS
    step: Array | None = None

    @property
    def area(self) -> int:
        return int(self.blobs[:, AREA].sum()) if len(self.blobs) else 0


def find_blobs(
    working: Array,
    mask: Array,
    factor: int,
    pictures: tuple[Array, Array, Array],
    gain: float,
    unit: float,
) -> Array:
    """The blobs of a working-size mask, measured in the source's, which is `factor` times larger.

    `pictures` are the working-size frame, one from just before, and the 0/255 mask of where it is
    darker than its background. `gain` turns their values into
    levels, and `unit` is their contrast.
    """
    outlines = cv2.findContours(working, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    rows = []
    for outline in sorted(outlines, key=cv2.contourArea, reverse=True)[:MOST_BLOBS]:
        x, y, width, height = cv2.boundingRect(outline)
        own = cv2.fillPoly(np.zeros((height, width), np.uint8), [outline], (255,), offset=(-x, -y))
        large = mask[y * factor : (y + height) * factor, x * factor : (x + width) * factor]
        large = large & own.repeat(factor, 0).repeat(factor, 1)[: len(large), : large.shape[1]]
        if not large.size or not (area := cv2.countNonZero(large)):
            continue
        left, top, across, down = cv2.boundingRect(large)
        left, top, half = left + x * factor, top + y * factor, (height + 1) // 2
        now, before, darker = (picture[y : y + height, x : x + width] for picture in pictures)
        changed = np.abs(now[..., 1].astype(np.int32) - before[..., 1]) > CHANGED * unit / gain
        upper, lower = (cv2.mean(now[s], own[s])[:3] for s in (np.s_[:half], np.s_[-half:]))
        stir = np.count_nonzero(changed & (own > 0)) / np.count_nonzero(own)
        dark = np.count_nonzero(darker & own) / np.count_nonzero(own)
        rows.append((left, top, left + across, top + down, area, stir, dark, *upper, *lower))
    blobs = np.array(rows, np.float32).reshape(-1, NO_BLOBS.shape[1])
    blobs[:, COLOURS] *= gain
    return blobs


def pack(moments: list[Moment]) -> dict[str, Array]:
    return {
        "positions": np.array([moment.position for moment in moments], np.int64),
        "seconds": np.array([moment.seconds for moment in moments]),
        "steps": np.array([np.zeros((3, 3)) if m.step is None else m.step for m in moments]),
        "ends": np.cumsum([len(moment.blobs) for moment in moments], dtype=np.int64),
        "blobs": np.concatenate([NO_BLOBS, *(moment.blobs for moment in moments)]),
    }


def unpack(arrays: Mapping[str, Array]) -> list[Moment]:
    blobs = np.split(arrays["blobs"], arrays["ends"])
    steps = [step if step.any() else None for step in arrays["steps"]]
    return list(map(Moment, arrays["positions"].tolist(), arrays["seconds"].tolist(), blobs, steps))
