"""All that is kept of a frame's mask once the frame is gone: a few numbers for each blob."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import enlarge
from slr_video.scene.objects.boxes import Rect, union

# A blob's row has the numbers of a `Blob`, and then its waist: 1, or less if it is a lobe whose
# other half is the next row.
AREA, COLOURS = 4, slice(7, 13)
NO_BLOBS = np.zeros((0, 14), np.float32)
# The largest so many are kept.
MOST_BLOBS = 200
# A pixel has changed from this many levels up, in a picture of full contrast.
CHANGED = 16.0
# A blob of this many working pixels each way has a waist where it is under this share of its
# height on both sides, if each side keeps this share of it. The sides' heights must hold over
# this share of its width, which a tail or a mast does not.
NARROWEST, SHALLOW, LEAST_LOBE, BROAD = 12, 0.65, 0.3, 0.1
# Above this share, it may be an animal's waist, between its legs.
DEEP = 0.4


@dataclass(eq=False, slots=True)
class Blob:
    """Its box and area are in source pixels.

    `stir` is the share of it that has just changed, and `dark` the share that is darker than the
    scene. `colours` are the means of its upper and lower halves, in levels.
    """

    box: Rect
    area: float
    stir: float
    dark: float
    colours: list[float]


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

    def measured(x: int, y: int, own: Array) -> list[float] | None:
        height, width = own.shape
        large = mask[y * factor : (y + height) * factor, x * factor : (x + width) * factor]
        large = large & enlarge(own, factor)[: len(large), : large.shape[1]]
        if not large.size or not (area := cv2.countNonZero(large)):
            return None
        left, top, across, down = cv2.boundingRect(large)
        left, top, half = left + x * factor, top + y * factor, (height + 1) // 2
        now, before, darker = (picture[y : y + height, x : x + width] for picture in pictures)
        changed = cv2.absdiff(now, before)[..., 1] > CHANGED * unit / gain
        upper, lower = (cv2.mean(now[s], own[s])[:3] for s in (np.s_[:half], np.s_[-half:]))
        stir, dark = (cv2.countNonZero(p & own) / cv2.countNonZero(own) for p in (changed, darker))
        return [left, top, left + across, top + down, area, stir, dark, *upper, *lower]

    outlines = cv2.findContours(working, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    rows: list[list[float]] = []
    for outline in sorted(outlines, key=cv2.contourArea, reverse=True)[:MOST_BLOBS]:
        x, y, width, height = cv2.boundingRect(outline)
        own = cv2.fillPoly(np.zeros((height, width), np.uint8), [outline], (255,), offset=(-x, -y))
        cut, waist = _waist(own) if min(width, height) >= NARROWEST else (0, 1.0)
        lobes = [(x, y, own)]
        if waist < SHALLOW:
            lobes = [_trimmed(x, y, own[:, :cut]), _trimmed(x + cut, y, own[:, cut:])]
        found = [row for lobe in lobes if (row := measured(*lobe))]
        rows += ([*row, 1 if row is found[-1] else waist] for row in found)
    blobs = np.array(rows, np.float32).reshape(-1, NO_BLOBS.shape[1])
    blobs[:, COLOURS] *= gain
    return blobs


def _trimmed(x: int, y: int, lobe: Array) -> tuple[int, int, Array]:
    left, top, width, height = cv2.boundingRect(lobe)
    return x + left, y + top, lobe[top : top + height, left : left + width]


def _waist(blob: Array) -> tuple[int, float]:
    """The column at which it is lowest, as a share of its height on both sides, and that share."""
    heights = cv2.reduce(blob, 0, cv2.REDUCE_SUM, dtype=cv2.CV_32F)
    broad = cv2.erode(heights, np.ones((1, int(BROAD * blob.shape[1]) + 1), np.uint8))[0]
    sides = np.minimum(np.maximum.accumulate(broad), np.maximum.accumulate(broad[::-1])[::-1])
    areas = heights.cumsum()
    shares = np.where(np.abs(areas / areas[-1] - 0.5) < 0.5 - LEAST_LOBE, heights[0] / sides, 1)
    return int(cut := shares.argmin()), float(shares[cut])


def whole_blobs(moment: Moment, objects: dict[tuple[float, float], bool]) -> list[Blob]:
    """Its blobs, given the centres of the objects and whether each is at rest.

    Lobes stay apart if they barely touch, or each holds an object. The cut between them is rough,
    and would seem to move what is at rest, so none is made beside that.
    """

    def joined(*lobes: list[float]) -> bool:
        held = [
            [rests for (x, y), rests in objects.items() if left < x < right and top < y < bottom]
            for left, top, right, bottom, *_ in lobes
        ]
        return any(map(any, held)) or (lobes[0][-1] > DEEP and not all(held))

    blobs, rows = [], moment.blobs.tolist()[::-1]
    while rows:
        row = rows.pop()
        box = tuple(row[:AREA])
        if row[-1] < 1 and joined(row, rows[-1]):
            other = rows.pop()
            box, area = union(box, tuple(other[:AREA])), row[AREA] + other[AREA]
            row = [a + (b - a) * other[AREA] / area for a, b in zip(row, other, strict=True)]
            row[AREA] = area
        blobs.append(Blob(box, row[AREA], row[AREA + 1], row[AREA + 2], row[COLOURS]))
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
