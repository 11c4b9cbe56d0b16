"""Clips made of stills: a folder of pictures, or the pages of a TIFF file."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.media.names import STILL_SUFFIXES, frame_name, visible
from slr_video.media.reading import exif, images, still_times, tiff
from slr_video.media.reading.clocks import Clock, Mark
from slr_video.media.reading.name_clocks import time_of_still
from slr_video.media.reading.source import (
    DEFAULT_RATE,
    Findings,
    Format,
    LazyFrame,
    Loss,
    Reading,
    Survey,
    Timeline,
    check_picture_size,
)

# Pictures that vote on a folder's size and depth, so that a stray first file cannot set them.
VOTERS = 7
# Proportions this close are the same view at another resolution.
SAME_PROPORTIONS = 0.01
# A TIFF with this many pages is a clip; with fewer, a still and its thumbnails.
STACK_PAGES = 5
# Photos that are timed by their clocks are written as video at this rate or more.
SLOWEST_PLAYBACK = Fraction(5)

# Reads the picture with this index, if it is usable.
Fetch = Callable[[int], Array | None]


def is_stack(path: Path) -> bool:
    if path.suffix.lower() not in (".tif", ".tiff"):
        return False
    try:
        with tiff.open_pages(path) as pages:
            return pages.count >= STACK_PAGES
    except (OSError, InputError):
        return False


def list_stills(folder: Path) -> list[Path]:
    """A folder's pictures in natural order, without hidden and stray files."""
    named = (path for path in visible(folder) if path.suffix.lower() in STILL_SUFFIXES)
    return [path for path in named if (path.is_file() or not path.exists()) and not is_stack(path)]


def distinct_stems(paths: list[Path]) -> list[str]:
    """Each file's stem, or its whole name where two stems are the same."""
    counts = Counter(path.stem.casefold() for path in paths)
    return [path.stem if counts[path.stem.casefold()] == 1 else path.name for path in paths]


class Stills:
    """Pictures that can each be read by themselves."""

    format: Format
    clock: Clock | None = None
    _seconds: Array
    _warnings: tuple[str, ...] = ()
    _marks: tuple[Mark, ...] = ()

    def clock_marks(self) -> list[Mark]:
        return list(self._marks)

    def _space_evenly(self, count: int) -> None:
        rate = self.format.rate
        self._seconds = np.arange(count) * rate.denominator / rate.numerator

    def _space_by(self, seconds: list[float]) -> None:
        self._seconds = np.array(seconds)
        # The spacing within a burst, even where bursts are of two photos.
        spacing = np.quantile(np.diff(seconds), 0.25, method="lower")
        rate = 1 / Fraction(max(round(1000 * spacing), 1), 1000)
        playback = min(max(rate, SLOWEST_PLAYBACK), DEFAULT_RATE)
        self.format = replace(self.format, rate=rate, playback=playback)

    def survey(self, over: Callable[[int, float], bool]) -> Survey:
        findings = Findings(warnings=list(self._warnings))
        return Survey(Timeline.of_stills(self._seconds), len(self._seconds), findings=findings)

    def frames(self, findings: Findings, part: Timeline | None = None) -> Iterator[LazyFrame]:
        part = part or Timeline.of_stills(self._seconds)
        with self._reader(findings) as fetch:
            for position, seconds in enumerate(part.seconds.tolist(), part.first):
                yield LazyFrame(
                    position, seconds, self._name(position), partial(fetch, position - 1)
                )

    def samples(self, part: Timeline, positions: list[int], threads: int) -> list[LazyFrame]:
        with self._reader(Findings()) as fetch:
            return [
                LazyFrame(position, part.time_of(position), self._name(position), picture.view)
                for position in positions
                if (picture := fetch(position - 1)) is not None
            ]

    def _name(self, position: int) -> str:
        return frame_name(position)

    def _reader(self, findings: Findings) -> AbstractContextManager[Fetch]:
        raise NotImplementedError


class StillsFolder(Stills):
    """A folder of pictures, as one clip."""

    def __init__(self, folder: Path, reading: Reading) -> None:
        self.paths = list_stills(folder.absolute())
        self._names = distinct_stems(self.paths)
        if not self.paths:
            raise InputError("the folder holds no pictures or videos of its own (see --recursive)")
        kinds: Counter[tuple] = Counter()
        grey, complaint = True, InputError("the folder's pictures cannot be read")
        for path in self.paths[:: len(self.paths) // VOTERS + 1]:
            try:
                picture = images.read_image(path)
            except InputError as error:
                picture, complaint = None, error
            if picture is not None:
                kinds[picture.shape[:2], picture.dtype] += 1
                grey &= picture.ndim == 2
        if not kinds:
            raise complaint
        (self.shape, self.dtype), _ = kinds.most_common(1)[0]
        check_picture_size(*self.shape[::-1])
        self.format = Format(
            reading.rate or DEFAULT_RATE, grey=grey, expected_frames=len(self.paths)
        )
        self._space_evenly(len(self.paths))
        if reading.use_clocks:
            self._read_clocks(is_rate_given=reading.rate is not None)

    def _read_clocks(self, *, is_rate_given: bool) -> None:
        """EXIF comes first, since it has fractions of seconds and survives renaming."""
        for origin, time_of in (("exif", exif.taken_at), ("name", time_of_still)):
            if (first := time_of(self.paths[0])) is None:
                continue
            if is_rate_given:
                self.clock = Clock(first, origin)
                return
            if times := still_times.timed(list(map(time_of, self.paths))):
                self.clock, self._marks = Clock(first, origin), tuple(times.marks)
                self._warnings = ()
                self._space_by(times.seconds)
                return
            source = "EXIF times" if origin == "exif" else "times in their names"
            self._warnings = self._warnings or (
                f"the pictures' {source} are incomplete, all alike or out of order, so they are "
                f"timed at {DEFAULT_RATE} a second; if that is wrong, give --fps",
            )

    def _name(self, position: int) -> str:
        return self._names[position - 1]

    @contextmanager
    def _reader(self, findings: Findings) -> Iterator[Fetch]:
        yield partial(self._fetch, findings=findings)

    def _fetch(self, index: int, findings: Findings) -> Array | None:
        path = self.paths[index]
        try:
            picture = images.read_image(path)
        except InputError as error:
            findings.warn(f"{path.name} is left out: {error}")
            return None
        if picture is None:
            findings.lose(Loss(f"{path.name} cannot be read", index + 1, frames_lost=1))
            return None
        (height, width), (usual_height, usual_width) = picture.shape[:2], self.shape
        if (height, width) != self.shape:
            sizes = f"it is {width} x {height}, and the rest are {usual_width} x {usual_height}"
            rescaled = abs(width * usual_height / (height * usual_width) - 1) < SAME_PROPORTIONS
            # A change of resolution lasts; a lone picture of another size is a stray.
            if not rescaled or not self._has_neighbour_like(index, picture):
                findings.warn(f"{path.name} is left out: {sizes}")
                return None
            findings.warn(f"pictures of {width} x {height} are scaled to the size of the rest")
            picture = cv2.resize(picture, self.shape[::-1], interpolation=cv2.INTER_AREA)
        return images.converted(picture, self.dtype, grey=False)

    def _has_neighbour_like(self, index: int, picture: Array) -> bool:
        paths = self.paths[max(index - 1, 0) : index] + self.paths[index + 1 : index + 2]
        others = map(images.read_image, paths)
        return any(other is not None and other.shape == picture.shape for other in others)
