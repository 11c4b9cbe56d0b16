"""Several files that are one recording, as from a recorder that writes a file a minute."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import inf
from pathlib import Path

import numpy as np

from slr_video.errors import InputError
from slr_video.media.names import frame_name
from slr_video.media.reading import continuation
from slr_video.media.reading.clocks import Mark
from slr_video.media.reading.join_order import SHORTEST_GAP, Part, in_clock_order
from slr_video.media.reading.repeats import repeated_frames
from slr_video.media.reading.source import (
    AS_IT_IS,
    MOST_LOSSES,
    Findings,
    LazyFrame,
    Loss,
    Reading,
    Survey,
    Timeline,
)
from slr_video.media.reading.survey import BETWEEN_KEY_FRAMES
from slr_video.media.reading.video import VideoFile

# A file must start this many seconds early for its pictures to be compared with the last one's.
SHORTEST_OVERLAP = 0.25


class Joined:
    """A file starts where the last one ends. `starts` has the frames and seconds before each.

    Files that hold one run of bytes are one of `files`. One that cannot be read is a loss.
    The files' own clocks give the order, the gaps and the repeats.
    """

    def __init__(self, paths: list[Path], reading: Reading = AS_IT_IS) -> None:
        self.files: list[VideoFile] = []
        self._unreadable: list[tuple[int, str]] = []
        parts, self._warnings = [Part(path) for path in paths], list[str]()
        if reading.use_clocks:
            parts, self._warnings = in_clock_order(paths)
        waiting = deque(part.path for part in parts)
        while waiting:
            try:
                self._add(waiting, reading)
            except OSError as error:
                raise InputError(f"{error.filename} cannot be joined: {error.strerror}") from error
        if not self.files:
            raise InputError(self._unreadable[0][1])
        first = self.files[0]
        for file in self.files:
            if (file.shape, file.dtype) != (first.shape, first.dtype):
                raise InputError(
                    f"{file.path} is {_size(file)}, but {first.path} is {_size(first)}"
                )
        self.format, self.shape, self.dtype = first.format, first.shape, first.dtype
        by_path = {part.path.absolute(): part for part in parts}
        self._parts = [by_path[file.path] for file in self.files]
        self.starts = [(0, 0.0)] * len(self.files)
        self.clock = next((part.clock for part in self._parts if part.clock), None)
        for part in self._parts if self.clock else ():
            if part.clock is None:
                self._warnings.append(f"{part.path.name} has no clock, so its events have no times")
        # For a file whose end the next one repeats, how many of its frames count.
        self._kept: dict[int, int] = {}
        self._leaning = {
            index
            for index, pair in enumerate(pairwise(self.files), 1)
            if continuation.continues_pictures(*pair) and index not in dict(self._unreadable)
        }
        self._inner_starts: dict[int, list[int]] = {}
        self._names = {path.absolute(): path for path in paths}

    def _add(self, waiting: deque[Path], reading: Reading) -> None:
        run = [waiting.popleft()]
        try:
            file = VideoFile(run[0], reading)
        except InputError as error:
            self._unreadable.append((len(self.files), f"{run[0].name} is left out: {error}"))
            return
        while waiting and continuation.continues_bytes(file, run[-1], waiting[0]):
            run.append(waiting.popleft())
        self.files.append(VideoFile(run[0], reading, run[1:]) if run[1:] else file)

    def locate(self, position: int) -> tuple[Path, float]:
        """The file that holds a frame, as it was named, and the seconds that come before it."""
        index = max(bisect_right(self.starts, position - 1, key=lambda start: start[0]) - 1, 0)
        file, (frames, seconds) = self.files[index], self.starts[index]
        if file.stored.paths[1:] and index not in self._inner_starts:
            self._inner_starts[index] = continuation.frames_before_each(file)
        inner = self._inner_starts.get(index, [0])
        part = max(bisect_right(inner, position - frames - 1) - 1, 0)
        return self._names[file.stored.paths[part]], seconds + float(inner[part] / file.format.rate)

    def _marks(self) -> dict[int, Mark]:
        """For each file that sets the clock, by its index."""
        return {
            index: Mark(
                self.starts[index][1], part.clock.start if part.clock else None, part.instant
            )
            for index, part in enumerate(self._parts)
            if self.clock and not part.continues
        }

    def clock_marks(self) -> list[Mark]:
        return list(self._marks().values())

    def after_gaps(self) -> list[tuple[int, float]]:
        """The frames and seconds before each file that does not start where the last one ends."""
        found = []
        for (_, before), (index, mark) in pairwise(self._marks().items()):
            if before.instant is not None and mark.instant is not None:
                late = (mark.instant - before.instant) - (mark.seconds - before.seconds)
                if abs(late) > SHORTEST_GAP:
                    found.append(self.starts[index])
        return found

    def _without_repeats(self, index: int, found: Survey) -> Survey:
        file, line = self.files[index], found.timeline
        own, following = self._parts[index : index + 2]
        if own.instant is None or following.instant is None or own.continues or following.continues:
            return found
        length = float((1 if line else found.count) / file.format.rate)
        length += line.time_of(line.last) if line else 0
        overlap = length - (following.instant - own.instant)
        if overlap < SHORTEST_OVERLAP or found.count < 2 or index + 1 in self._leaning:
            return found
        count = repeated_frames(file, found, self.files[index + 1], overlap)
        if not count:
            if overlap > SHORTEST_GAP:
                found.findings.warn(
                    f"by the clocks it overlaps the next file by {overlap:.0f} s, "
                    "but the pictures differ, so all are kept; are they from one camera?"
                )
            return found
        self._kept[index] = (line.last if line else found.count) - count
        line = line and line.part(line.first, self._kept[index])
        return replace(found, timeline=line, count=self._kept[index])

    def survey(self, over: Callable[[int, float], bool]) -> Survey:
        findings = Findings(warnings=self._warnings[:MOST_LOSSES])
        lines, gap, frames, seconds = [], 0.0, 0, 0.0
        for index, file in enumerate(self.files):
            found = file.survey(partial(_read_on, over, frames, seconds))
            if index + 1 < len(self.files):
                found = self._without_repeats(index, found)
            self.starts[index] = frames, seconds
            if index in self._leaning:
                found.findings.warnings.remove(BETWEEN_KEY_FRAMES)
            _report(findings, found.findings, file, frames, seconds)
            lines.append(line := found.timeline and _shifted(found.timeline, frames, seconds))
            gap, period = max(gap, found.longest_gap), float(1 / file.format.rate)
            frames = line.last if line else frames + found.count
            seconds = line.time_of(frames) + period if line else seconds + found.count * period
        for index, what in self._unreadable:
            before, when = [*self.starts, (frames, seconds)][index]
            findings.lose(Loss(what, before + 1, round(when, 6)))
        whole = [line for line in lines if line]
        if len(whole) < len(lines):
            return Survey(None, frames, gap, findings)
        names = "seconds", "stamps", "keys", "key_stamps"
        columns = (np.concatenate([getattr(line, name) for line in whole]) for name in names)
        return Survey(Timeline(1, *columns), frames, gap, findings)

    def parts(self, part: Timeline) -> Iterator[tuple[VideoFile, Timeline, int, float]]:
        """Each file's share of a part, in its own numbers, and the frames and seconds before it."""
        ends = [frames for frames, _ in self.starts[1:]] + [part.last]
        for file, (frames, seconds), last in zip(self.files, self.starts, ends, strict=True):
            if frames < part.last and last >= part.first:
                yield (
                    file,
                    _shifted(part.part(frames + 1, last), -frames, -seconds),
                    frames,
                    seconds,
                )

    def frames(self, findings: Findings, part: Timeline | None = None) -> Iterator[LazyFrame]:
        if part is not None:
            for file, own, *start in self.parts(part):
                yield from _passed_on(file, file.frames, own, findings, *start)
            return
        frames, seconds = 0, 0.0
        for index, file in enumerate(self.files):
            # Only now is it known where the files that cannot be sought end.
            self.starts[index] = frames, seconds
            read = file.frames
            if index in self._leaning:
                read = partial(
                    read, lead_in=continuation.since_last_key_frame(self.files[index - 1])
                )
            last = frames + self._kept.get(index, inf)
            for frame in _passed_on(file, read, None, findings, frames, seconds):
                if frame.position > last:
                    break
                yield frame
                frames, seconds = frame.position, frame.seconds + float(1 / file.format.rate)

    def samples(self, part: Timeline, positions: list[int], threads: int) -> list[LazyFrame]:
        found = []
        for file, own, frames, _ in self.parts(part):
            wanted = [p - frames for p in positions if own.first <= p - frames <= own.last]
            found += file.samples(own, wanted, threads) if wanted else []
        return found


def _read_on(
    over: Callable[[int, float], bool], frames: int, seconds: float, position: int, time: float
) -> bool:
    """Every file is read to its end, but the caller still hears how far that has come."""
    over(frames + position, seconds + time)
    return False


def _size(file: VideoFile) -> str:
    return f"{file.shape[1]} x {file.shape[0]}" + " in 16 bits" * (file.dtype.itemsize > 1)


def _shifted(line: Timeline, frames: int, seconds: float) -> Timeline:
    times = (line.seconds + seconds).round(6)
    keys = np.minimum(line.keys, line.last) + frames
    return Timeline(line.first + frames, times, line.stamps, keys, line.key_stamps)


def _passed_on(
    file: VideoFile, read: Callable, part: Timeline | None, findings: Findings, *start: float
) -> Iterator[LazyFrame]:
    own, frames, seconds = Findings(), int(start[0]), start[1]
    try:
        for frame in read(own, part):
            position = frame.position + frames
            time = round(frame.seconds + seconds, 6)
            yield LazyFrame(position, time, frame_name(position), frame.fetch, frame.halved)
    finally:
        _report(findings, own, file, frames, seconds)


def _report(
    findings: Findings, own: Findings, file: VideoFile, frames: int, seconds: float
) -> None:
    name = file.path.name
    losses = [
        replace(
            loss,
            what=f"{name}: {loss.what}",
            frame=loss.frame and loss.frame + frames,
            seconds=None if loss.seconds is None else round(loss.seconds + seconds, 6),
        )
        for loss in own.losses
    ]
    findings.take(Findings(losses, [f"{name}: {text}" for text in own.warnings], own.frames_lost))
