"""A multi-page TIFF as one clip, with the times, depths and channels that microscopes store."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import reduce
from pathlib import Path

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.media.reading import images, tiff
from slr_video.media.reading.clocks import clock_in_name
from slr_video.media.reading.source import (
    DEFAULT_RATE,
    Findings,
    Format,
    Loss,
    Survey,
    check_picture_size,
)
from slr_video.media.reading.stills import SLOWEST_PLAYBACK, VOTERS, Fetch, Stills


class TiffStack(Stills):
    """One time's pages are in memory at once. `rate` overrules the file's own interval."""

    def __init__(self, path: Path, rate: Fraction | None) -> None:
        self._path = path.absolute()
        with tiff.open_pages(path) as pages:
            sizes = {i: pages.size(i) for i in range(0, pages.count, pages.count // VOTERS + 1)}
            self._size = Counter(sizes.values()).most_common(1)[0][0] if sizes else (0, 0)
            check_picture_size(*self._size)
            usual = (pages.read(i) for i, size in sizes.items() if size == self._size)
            first = next((page for page in usual if page is not None), None)
            if first is None:
                raise InputError("the TIFF file's pages cannot be decoded")
            self._pages, interval = pages.layout()
            self._whole = pages.whole
        self.shape, self.dtype = first.shape[:2], images.whole_numbers(first).dtype
        count, depths, channels = self._pages.shape

        playback = None
        if rate is None and interval:
            rate = 1 / Fraction(max(round(interval * 10**6), 1), 10**6)
            rate = rate.limit_denominator(1000) if rate > 1 else rate
            playback = SLOWEST_PLAYBACK if rate < SLOWEST_PLAYBACK else None
        grey = first.ndim == 2 and channels == 1
        self.format = Format(
            rate or DEFAULT_RATE, grey=grey, expected_frames=count, playback=playback
        )
        self._space_evenly(count)
        self.clock = clock_in_name(path)
        if channels > 1:
            self._warnings += (
                f"the hyperstack's {channels} channels are read together, as red, green and blue",
            )
        if depths > 1:
            self._warnings += (f"the hyperstack's {depths} slices are read as their maximum",)

    def survey(self, over: Callable[[int, float], bool]) -> Survey:
        found = super().survey(over)
        if not self._whole:
            found.findings.lose(Loss("the file is cut short", found.count))
        return found

    @contextmanager
    def _reader(self, findings: Findings) -> Iterator[Fetch]:
        def fetch(index: int) -> Array | None:
            channels = []
            for numbers in self._pages[index].T.tolist():
                if any(pages.size(number) not in (self._size, (0, 0)) for number in numbers):
                    findings.warn(f"page {numbers[0] + 1} is left out: it is of another size")
                    return None
                slices = [page for page in map(pages.read, numbers) if page is not None]
                if len(slices) < len(numbers):
                    findings.lose(Loss("an unreadable page", index + 1, frames_lost=1))
                    return None
                channels.append(images.whole_numbers(reduce(np.maximum, slices)))
            picture = channels[0] if len(channels) == 1 else self._in_colour(channels)
            return images.converted(picture, self.dtype, grey=False)

        with tiff.open_pages(self._path) as pages:
            yield fetch

    def _in_colour(self, channels: list[Array]) -> Array:
        """The channels go to red, green and blue in turn. Of two, the second is green and blue."""
        planes = [images.converted(channel, self.dtype, grey=True) for channel in channels]
        planes += planes[1:] if len(planes) == 2 else []
        red, green, blue = (reduce(np.maximum, planes[first::3]) for first in range(3))
        return cv2.merge([blue, green, red])
