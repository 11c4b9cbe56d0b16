"""The source's pictures, for outputs that need them after the analysis."""

from collections import deque
from collections.abc import Generator, Iterator
from typing import NamedTuple

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.media.reading.source import Findings, LazyFrame, Source, Timeline
from slr_video.media.writing.images import encode_image

# Times that differ by less than this many seconds are equal.
SLACK = 1e-6


class Picture(NamedTuple):
    position: int
    seconds: float
    name: str
    pixels: Array


def part_between(timeline: Timeline, start: float, end: float) -> Timeline:
    """The frames that are shown between two times; at least one."""
    ends = timeline.seconds.searchsorted([start + SLACK, end - SLACK])
    first, last = np.maximum(timeline.first + ends - 1, timeline.first).tolist()
    return timeline.part(first, max(last, first))


class StoredFootage:
    """Reads a file forwards, and seeks where it has a timeline and that is quicker."""

    def __init__(self, source: Source, timeline: Timeline | None, period: float) -> None:
        self.source, self.timeline, self._period = source, timeline, period
        self._frames: Iterator[LazyFrame] | None = None
        self._frame: LazyFrame | None = None
        self._picture: Picture | None = None

    def at(self, position: int) -> Picture | None:
        """Positions must rise until `rewind`. A damaged file may not give the same frames twice."""
        self._seek(position)
        while self._frame and self._frame.position < position:
            self._step()
        return self._current() if self._frame and self._frame.position == position else None

    def between(self, start: float, end: float) -> Iterator[Picture]:
        part = self.timeline and part_between(self.timeline, start, end)
        self._seek(part.first if part else 1)
        while self._frame and self._frame.seconds < end - SLACK:
            if self._frame.seconds + self._period > start + SLACK and (picture := self._current()):
                yield picture
            self._step()

    def rewind(self) -> None:
        if isinstance(self._frames, Generator):
            self._frames.close()
        self._frames = self._frame = self._picture = None

    def _seek(self, position: int) -> None:
        timeline = self.timeline
        if timeline and self._frame and timeline.key_before(position)[0] > self._frame.position + 1:
            self.rewind()
        if self._frames is None:
            rest = timeline and timeline.part(position, timeline.last)
            self._frames = self.source.frames(Findings(), rest)
            self._step()

    def _step(self) -> None:
        self._frame, self._picture = next(self._frames or iter(()), None), None

    def _current(self) -> Picture | None:
        frame = self._frame
        if frame and self._picture is None and (pixels := frame.fetch()) is not None:
            self._picture = Picture(frame.position, frame.seconds, frame.name, pixels)
        return self._picture


class HeldFootage:
    """The last few seconds of a stream, compressed to spare memory."""

    def __init__(self, *, lossless: bool) -> None:
        self._suffix, self._held = ".png" if lossless else ".jpg", deque[Picture]()

    def add(self, picture: Picture) -> None:
        suffix = self._suffix if picture.pixels.dtype == np.uint8 else ".png"
        data = np.frombuffer(encode_image(picture.pixels, suffix), np.uint8)
        self._held.append(picture._replace(pixels=data))

    def drop_before(self, position: int) -> None:
        while self._held and self._held[0].position < position:
            self._held.popleft()

    def at(self, position: int) -> Picture | None:
        self.drop_before(position)
        if not self._held or (held := self._held[0]).position != position:
            return None
        return held._replace(pixels=cv2.imdecode(held.pixels, cv2.IMREAD_UNCHANGED))

    def peek(self, position: int) -> Array | None:
        """A picture, with no earlier one dropped."""
        found = (held.pixels for held in self._held if held.position == position)
        return next((cv2.imdecode(data, cv2.IMREAD_UNCHANGED) for data in found), None)

    def rewind(self) -> None:
        """A stream has nothing to go back to."""
