"""Clips made of stills: a folder of pictures, or the pages of a TIFF file."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from pathlib import Path

import cv2

from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.media import images, tiff
from slr_video.media.names import STILL_SUFFIXES, frame_name, nameless, visible
from slr_video.media.source import Findings, Format, Glimpse, Loss, check_picture_size

# Pictures that vote on a folder's size and depth, so that a stray first file cannot set them.
VOTERS = 7
# Proportions this close are the same view at another resolution.
SAME_PROPORTIONS = 0.01
# A TIFF with this many pages is a clip; with fewer, a still and its thumbnails.
STACK_PAGES = 5
# OpenCV walks a TIFF from its first page on every call, so pages are read in chunks of this size.
CHUNK_BYTES = 32 * 2**20


def is_stack(path: Path) -> bool:
    try:
        is_tiff = path.suffix.lower() in (".tif", ".tiff") and tiff.is_tiff(path)
        return is_tiff and len(tiff.read_pages(path, STACK_PAGES).sizes) == STACK_PAGES
    except OSError:
        return False


def list_stills(folder: Path) -> list[Path]:
    """A folder's pictures in natural order, without hidden and stray files."""
    named = (path for path in visible(folder) if path.suffix.lower() in STILL_SUFFIXES)
    return [path for path in named if (path.is_file() or not path.exists()) and not is_stack(path)]


def distinct_stems(paths: list[Path]) -> list[str]:
    """Each file's stem, or its whole name where two stems are the same."""
    counts = Counter(path.stem.casefold() for path in paths)
    return [path.stem if counts[path.stem.casefold()] == 1 else path.name for path in paths]


class StillsFolder:
    """A folder of pictures, as one clip."""

    live = False

    def __init__(self, folder: Path, rate: Fraction) -> None:
        self.paths = list_stills(folder)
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
        self.format = Format(rate, grey=grey, expected_frames=len(self.paths))

    def count(self, most: int) -> int:
        return min(len(self.paths), most)

    def glimpses(self, findings: Findings, threads: int = 1) -> Iterator[Glimpse]:
        for index, name in enumerate(distinct_stems(self.paths)):
            fetch = partial(self._fetch, index, findings)
            yield Glimpse(index + 1, float(index / self.format.rate), name, fetch)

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


class TiffStack:
    """A multi-page TIFF, as one clip. Only a few pages are in memory at a time."""

    live = False

    def __init__(self, path: Path, rate: Fraction) -> None:
        self._path, self._pages = path, tiff.read_pages(path)
        sizes = self._pages.sizes
        if not sizes:
            raise InputError("the TIFF file has no readable page")
        check_picture_size(*max(sizes, key=lambda size: size[0] * size[1]))
        self._size = Counter(sizes).most_common(1)[0][0]
        first = self._read(sizes.index(self._size), 1)
        if not first:
            raise InputError("the TIFF file's pages cannot be decoded")
        self._dtype = first[0].dtype
        self._chunk = max(CHUNK_BYTES // first[0].nbytes, 1)
        self.format = Format(rate, grey=first[0].ndim == 2, expected_frames=len(sizes))

    def count(self, most: int) -> int:
        return min(len(self._pages.sizes), most)

    def _read(self, start: int, count: int) -> list[Array]:
        try:
            with nameless(self._path) as name:
                pages = cv2.imreadmulti(name, start, count, flags=images.AS_STORED)[1]
        except cv2.error:
            return []
        return [images.whole_numbers(page) for page in pages]

    def glimpses(self, findings: Findings, threads: int = 1) -> Iterator[Glimpse]:
        count = len(self._pages.sizes)
        loaded: dict[int, Array] = {}

        def fetch(index: int) -> Array | None:
            if self._pages.sizes[index] != self._size:
                findings.warn(f"page {index + 1} is left out: it is of another size")
                return None
            if index not in loaded:
                loaded.clear()
                pages = self._read(index, min(self._chunk, count - index)) or self._read(index, 1)
                loaded.update(enumerate(pages, index))
            if index not in loaded:
                findings.lose(Loss("an unreadable page", index + 1, frames_lost=1))
                return None
            return images.converted(loaded[index], self._dtype, grey=False)

        for index in range(count):
            seconds = float(index / self.format.rate)
            yield Glimpse(index + 1, seconds, frame_name(index + 1), partial(fetch, index))
        if not self._pages.whole:
            findings.lose(Loss("the file is cut short", count))
