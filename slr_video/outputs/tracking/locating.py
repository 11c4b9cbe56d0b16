"""Which of the user's regions and zones a tracked object touches."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.outputs.context.regions import Regions
from slr_video.scene.camera.grid import Grid
from slr_video.scene.camera.pictures import pad
from slr_video.scene.objects.boxes import centre, pixels_of
from slr_video.scene.objects.track import Track, TrackBox
from slr_video.scene.objects.tracker import TrackedFrame

# What passes right through a region counts for this many seconds, however quick it was.
CROSSING = 0.35


@dataclass
class _Passage:
    """A track's last centre, and since when it has touched the region."""

    centre: complex
    since: float | None = None
    crossed: bool = False


class Locator:
    """A `Locate` function. An object touches what its mask covers, or its centre crossed.

    The page's `replay.js` has the same rule.
    """

    def __init__(self, regions: Regions, grid: Grid) -> None:
        self._shape = grid.shape
        self._counted = None if regions.ignore is None else ~shrunk(regions.ignore, grid)
        self._roi = None if regions.roi is None else shrunk(regions.roi, grid)
        if self._roi is not None and self._counted is not None:
            self._roi &= self._counted
        self._zones = {name: shrunk(zone, grid) for name, zone in regions.zones.items()}
        self._passages = WeakKeyDictionary[Track, _Passage]()

    def __call__(self, frame: TrackedFrame, found: TrackBox) -> tuple[float | None, list[str]]:
        if self._roi is None and self._counted is None and not self._zones:
            return found.area, []
        box = pixels_of(found.box)
        own = frame.mask[box] > 0 if found.area else np.ones(frame.mask[box].shape, bool)
        passage = self._passages.setdefault(found.track, _Passage(centre(found.box)))
        way, passage.centre = self._line(passage.centre, centre(found.box)), centre(found.box)
        zones = [n for n, zone in self._zones.items() if zone[way].any() or zone[box][own].any()]
        share = 1.0 if self._counted is None else self._counted[box][own].sum() / max(own.sum(), 1)
        if self._roi is not None:
            crosses = bool(self._roi[way].any())
            if crosses or self._roi[box][own].any():
                passage.since = found.time if passage.since is None else passage.since
                passage.crossed |= crosses
            elif not (passage.crossed and found.time - (passage.since or 0) < CROSSING):
                passage.since, passage.crossed = None, False
                return None, zones
        return float(found.area * share) if share else None, zones

    def _line(self, start: complex, end: complex) -> tuple[Array, Array]:
        points = np.linspace(start, end, int(2 * abs(end - start)) + 2)
        rows, columns = points.imag.astype(int), points.real.astype(int)
        return rows.clip(0, self._shape[0] - 1), columns.clip(0, self._shape[1] - 1)


def shrunk(region: Array, grid: Grid) -> Array:
    """True at each working pixel that holds any of it, so that a thin line is kept."""
    factor = grid.factor
    whole = pad(region, (grid.shape[0] * factor, grid.shape[1] * factor))
    spread = cv2.dilate(whole, np.ones((factor, factor), np.uint8), anchor=(0, 0))
    return spread[::factor, ::factor] > 0
