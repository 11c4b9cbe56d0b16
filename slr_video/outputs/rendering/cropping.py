"""Choosing the frame that shows an object best, and cutting the object out of it."""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import NamedTuple

from slr_video.arrays import Array
from slr_video.media.writing.images import encode_image
from slr_video.outputs.context.recording import Recording, Step
from slr_video.scene.objects.boxes import Box
from slr_video.scene.objects.summaries import Observation

# A view replaces the best so far if it scores this many times as much, which spares a stream work.
BETTER = 1.1
# What a side of the picture cuts off counts as this share of its area.
CUT_OFF = 0.4


class _View(NamedTuple):
    score: float
    position: int
    box: Box
    data: bytes = b""


def view_score(box: Box, area: float, shape: tuple[int, int]) -> float:
    (height, width), (left, top, right, bottom) = shape, box
    is_whole = min(left, top, width - right, height - bottom) > 0
    return area * (1 if is_whole else CUT_OFF)


class BestCrops:
    """A file's crops are read at the end, in one pass. `cut` makes one from a picture and a box."""

    def __init__(self, recording: Recording, cut: Callable[[Array, Box], Array]) -> None:
        self._recording, self._cut = recording, cut
        self._best: dict[Hashable, _View] = {}
        self._wanted: list[tuple[_View, Path]] = []

    def offer(self, key: Hashable, position: int, found: Observation, weight: float = 1.0) -> None:
        score = weight * view_score(found.box, found.area, self._recording.setup.shape)
        view = _View(score, position, found.box)
        if key not in self._best or view.score > BETTER * self._best[key].score:
            self._best[key] = view._replace(data=self._read(view)) if self._recording.live else view

    def drop(self, key: Hashable) -> None:
        self._best.pop(key, None)

    def save(self, key: Hashable, path: Path) -> None:
        view = self._best.pop(key)
        if view.data:
            path.write_bytes(view.data)
        else:
            self._wanted.append((view, path))

    def finish(self) -> None:
        self._wanted.sort(key=lambda wanted: wanted[0].position)
        for done, (view, path) in enumerate(self._wanted):
            self._recording.progress(Step("cropping", done, len(self._wanted)))
            if data := self._read(view):
                path.write_bytes(data)
        self._recording.footage.rewind()

    def _read(self, view: _View) -> bytes:
        if (picture := self._recording.footage.at(view.position)) is None:
            return b""
        crop = self._cut(picture.pixels, view.box)
        return encode_image(self._recording.setup.eight_bit(crop), ".jpg")
