"""A file's sound, on the clock of its pictures, for one stretch after another."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from fractions import Fraction
from typing import NamedTuple

import av

from slr_video.media.reading import decoding, tracks
from slr_video.media.reading.timestamps import RESTART
from slr_video.media.reading.video import VideoFile


class Timed(NamedTuple):
    """A packet's time in the file's own seconds, its bytes, and its length in seconds."""

    seconds: float
    data: bytes
    duration: Fraction


class Soundtrack:
    """The first sound track that holds anything; `stream` is None if there is none.

    Unless the file `can_seek`, it is read once, and a stretch may start at most `overlap` seconds
    before the last one's end.
    """

    def __init__(self, file: VideoFile, *, can_seek: bool, overlap: float) -> None:
        self.file, self._can_seek, self._overlap = file, can_seek, overlap
        self._stack = ExitStack()
        self._box = self._stack.enter_context(file.stored.open())[0]
        self.declared = bool(self._box.streams.audio)
        self.stream = None if file.retimed else tracks.sound_of(self._box)
        self._onward = self._from_start()
        self._recent: deque[Timed] = deque()

    def close(self) -> None:
        self._stack.close()

    def between(self, start: float, end: float) -> Iterator[Timed]:
        for timed in self._sought(start) if self._can_seek else self._replayed():
            if timed.seconds >= end:
                return
            if timed.seconds >= start:
                yield timed

    def _sought(self, start: float) -> Iterator[Timed]:
        zero = (self._box.start_time or 0) / av.time_base
        with suppress(av.FFmpegError):
            self._box.seek(int((zero + start - 1) * av.time_base))
        return (_timed(packet, seconds - zero) for packet, seconds in self._packets())

    def _replayed(self) -> Iterator[Timed]:
        yield from list(self._recent)
        for timed in self._onward:
            self._recent.append(timed)
            while self._recent[0].seconds < timed.seconds - self._overlap - 1:
                self._recent.popleft()
            yield timed

    def _from_start(self) -> Iterator[Timed]:
        """Sound restarts its clock a little before or after the pictures do."""
        places, offsets = _restarts(self.file)
        run, due = 0, None
        for packet, seconds in self._packets():
            if due is None or abs(seconds - due) > RESTART:
                by_place = bisect_right(places, packet.pos or 0)
                went_back = due is not None and seconds < due
                run = min(max(by_place, run + went_back), len(places))
            due = seconds
            yield _timed(packet, seconds + offsets[run])

    def _packets(self) -> Iterator[tuple[av.Packet, float]]:
        with suppress(av.FFmpegError, IndexError):
            for packet in self._box.demux(self.stream):
                if packet.pts is not None and packet.size:
                    yield packet, float(packet.pts * packet.time_base)


def _timed(packet: av.Packet, seconds: float) -> Timed:
    return Timed(seconds, bytes(packet), (packet.duration or 0) * packet.time_base)


def _restarts(file: VideoFile) -> tuple[list[int], list[float]]:
    """The byte at which the pictures' clock restarts, each time, and each run's time offset."""
    with file.stored.open() as (box, stream):
        places, offsets = list[int](), [-(box.start_time or 0) / av.time_base]
        period, latest, before = float(1 / file.format.rate), 0.0, None
        for packet in decoding.packets(box, stream):
            if packet.pts is None:
                continue
            shown = float(packet.pts * packet.time_base)
            decoded = shown if packet.dts is None else float(packet.dts * packet.time_base)
            if before is not None and decoded < before - RESTART:
                places.append(packet.pos or 0)
                offsets.append(latest + period - shown)
            before, latest = decoded, max(latest, shown + offsets[-1])
    return places, offsets
