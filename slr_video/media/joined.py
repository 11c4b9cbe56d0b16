"""Several files that are one recording, as from a recorder that writes a file a minute."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.media.names import frame_name
from slr_video.media.source import Findings, Glimpse, Survey, Timeline
from slr_video.media.video import VideoFile


class Joined:
    """A file starts where the last one ends. `starts` has the frames and seconds before each."""

    def __init__(self, paths: list[Path]) -> None:
        self.files: list[VideoFile] = []
        for path in paths:
            try:
                self.files.append(file := VideoFile(path))
            except InputError as error:
                raise InputError(f"{path} cannot be joined: {error}") from error
            except OSError as error:
                raise InputError(f"{path} cannot be joined: {error.strerror}") from error
            first = self.files[0]
            if (file.shape, file.dtype) != (first.shape, first.dtype):
                raise InputError(f"{path} is {_size(file)}, but {paths[0]} is {_size(first)}")
        self.format, self.shape, self.dtype = first.format, first.shape, first.dtype
        self.starts = [(0, 0.0)] * len(paths)

    def locate(self, position: int) -> tuple[VideoFile, int, float]:
        """The file that holds a frame, with the frames and the seconds that come before it."""
        index = max(bisect_right(self.starts, position - 1, key=lambda start: start[0]) - 1, 0)
        return self.files[index], *self.starts[index]

    def survey(self, over: Callable[[int, float], bool]) -> Survey:
        findings, lines, gap, frames, seconds = Findings(), [], 0.0, 0, 0.0
        for index, file in enumerate(self.files):
            found = file.survey(lambda *_: False)
            self.starts[index] = frames, seconds
            _report(findings, found.findings, file, frames, seconds)
            lines.append(line := found.timeline and _shifted(found.timeline, frames, seconds))
            gap, period = max(gap, found.longest_gap), float(1 / file.format.rate)
            frames = line.last if line else frames + found.count
            seconds = line.time_of(frames) + period if line else seconds + found.count * period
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

    def glimpses(self, findings: Findings, part: Timeline | None = None) -> Iterator[Glimpse]:
        if part is not None:
            for file, own, *start in self.parts(part):
                yield from _passed_on(file, file.glimpses, own, findings, *start)
            return
        frames, seconds = 0, 0.0
        for index, file in enumerate(self.files):
            # Only now is it known where the files that cannot be sought end.
            self.starts[index] = frames, seconds
            for glimpse in _passed_on(file, file.glimpses, None, findings, frames, seconds):
                yield glimpse
                frames, seconds = glimpse.position, glimpse.seconds + float(1 / file.format.rate)

    def quick_glimpses(self, findings: Findings, part: Timeline) -> Iterator[Glimpse]:
        for file, own, *start in self.parts(part):
            yield from _passed_on(file, file.quick_glimpses, own, findings, *start)

    def samples(self, part: Timeline, positions: list[int], threads: int) -> list[Array]:
        found = []
        for file, own, frames, _ in self.parts(part):
            wanted = [p - frames for p in positions if own.first <= p - frames <= own.last]
            found += file.samples(own, wanted, threads) if wanted else []
        return found


def _size(file: VideoFile) -> str:
    return f"{file.shape[1]} x {file.shape[0]}" + " in 16 bits" * (file.dtype.itemsize > 1)


def _shifted(line: Timeline, frames: int, seconds: float) -> Timeline:
    times = (line.seconds + seconds).round(6)
    keys = np.minimum(line.keys, line.last) + frames
    return Timeline(line.first + frames, times, line.stamps, keys, line.key_stamps)


def _passed_on(
    file: VideoFile, read: Callable, part: Timeline | None, findings: Findings, *start: float
) -> Iterator[Glimpse]:
    own, frames, seconds = Findings(), int(start[0]), start[1]
    try:
        for glimpse in read(own, part):
            position = glimpse.position + frames
            time = round(glimpse.seconds + seconds, 6)
            yield Glimpse(position, time, frame_name(position), glimpse.fetch, glimpse.halved)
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
