"""TIFF files, through tifffile. OpenCV misreads planar ones, and ImageJ's large stacks."""

import logging
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from slr_video.arrays import Array
from slr_video.errors import InputError

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
WHITE_IS_ZERO, PALETTE, INKS = 0, 3, 5
# How to stand a picture upright, by its orientation tag: transpose, then the steps of each axis.
UPRIGHT = {2: (0, 1, -1), 3: (0, -1, -1), 4: (0, -1, 1)} | {
    5: (1, 1, 1),
    6: (1, 1, -1),
    7: (1, -1, -1),
    8: (1, -1, 1),
}

# The units of ImageJ's frame interval and of OME's time increment, in seconds.
TIME_UNITS = {"s": 1, "sec": 1, "second": 1, "ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3} | {
    **dict.fromkeys(("us", "\u00b5s", "usec"), 1e-6),
    **dict.fromkeys(("m", "min", "minute"), 60),
    **dict.fromkeys(("h", "hr", "hour"), 3600),
}

# What it would log reaches the user as losses.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


class Unreadable(InputError):
    """Not even the first page can be found."""


class Layout(NamedTuple):
    """`pages` has the number of the page for each (time, depth, channel).

    `interval` is the seconds from one time to the next, if the file says.
    """

    pages: Array
    interval: float | None = None


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in SIGNATURES


@contextmanager
def open_pages(path: Path) -> Iterator["Pages"]:
    import tifffile

    with path.open("rb") as handle:
        try:
            file = tifffile.TiffFile(handle, name="pages.tif")
            pages = Pages(file)
        except Exception as error:
            raise Unreadable("the TIFF file has no readable page") from error
        with file:
            yield pages


class Pages:
    """An open file's pictures. The parser raises errors of almost any kind at a damaged one."""

    def __init__(self, file: Any) -> None:
        self._file, self._first = file, file.pages.first
        self.count = len(file.pages)
        # ImageJ writes one directory for a large stack, and the pictures one after another.
        stated = int((file.imagej_metadata or {}).get("images", 1))
        self._run = self.count == 1 and stated > 1 and self._first.is_contiguous
        if self._run:
            room = (file.filehandle.size - self._first.dataoffsets[0]) // self._first.nbytes
            self.count = min(stated, room)
        self.whole = self.count >= stated and (self._run or self._chain_ends())

    def layout(self) -> Layout:
        """How ImageJ or OME has arranged the pages. A plain stack has one for each time."""
        with suppress(Exception):
            order, sizes, interval = self._imagej() if self._file.is_imagej else self._ome()
            pages = np.arange(math.prod(sizes.values())).reshape([sizes[axis] for axis in order])
            pages = pages.transpose([order.index(axis) for axis in "TZC"])
            # ImageJ calls the pictures of a plain stack slices, and tifffile calls them channels.
            for axis in (1, 2):
                pages = pages if len(pages) > 1 else pages.swapaxes(0, axis)
            if pages.size >= self.count and (not self.whole or pages.size == self.count):
                return Layout(pages[pages.max(axis=(1, 2)) < self.count], interval or None)
        return Layout(np.arange(self.count).reshape(-1, 1, 1))

    def _imagej(self) -> tuple[str, dict[str, int], float]:
        tags = self._file.imagej_metadata
        names = {"T": "frames", "Z": "slices", "C": "channels"}
        sizes = {axis: int(tags.get(name, 1)) for axis, name in names.items()}
        if math.prod(sizes.values()) == 1:
            sizes["T"] = int(tags.get("images", self.count))
        interval = _in_seconds(tags.get("finterval", 0), tags.get("tunit", "s"))
        return "TZC", sizes, interval or (1 / tags["fps"] if tags.get("fps") else 0)

    def _ome(self) -> tuple[str, dict[str, int], float]:
        pixels = ElementTree.fromstring(self._file.ome_metadata).findall(".//{*}Pixels")[0].attrib
        sizes = {axis: int(pixels[f"Size{axis}"]) for axis in "TZC"}
        sizes["C"] //= self._first.samplesperpixel
        interval = _in_seconds(pixels.get("TimeIncrement", 0), pixels.get("TimeIncrementUnit", "s"))
        return pixels["DimensionOrder"][:1:-1], sizes, interval

    def _chain_ends(self) -> bool:
        handle, layout = self._file.filehandle, self._file.tiff
        try:
            handle.seek(self._file.pages.next_page_offset)
            return not struct.unpack(layout.offsetformat, handle.read(layout.offsetsize))[0]
        except Exception:
            return False

    def size(self, index: int) -> tuple[int, int]:
        """Width and height as stored; zeros if the page cannot be read."""
        try:
            page = self._first if self._run else self._file.pages[index]
            return int(page.imagewidth), int(page.imagelength)
        except Exception:
            return 0, 0

    def read(self, index: int) -> Array | None:
        """Grey or BGR, in the file's own type."""
        try:
            page = self._first if self._run else self._file.pages[index]
            if not self._run:
                return _as_picture(page, page.asarray(squeeze=False, maxworkers=1))
            self._file.filehandle.seek(page.dataoffsets[0] + index * page.nbytes)
            values = self._file.filehandle.read_array(
                self._file.byteorder + page.dtype.char, page.size
            )
            return _as_picture(page, values.reshape(page.shaped))
        except MemoryError:
            raise
        except Exception:
            return None


def _in_seconds(value: str | float, unit: str) -> float:
    """0 for a unit that is not known."""
    unit = unit.lower().replace("\\u00b5", "\u00b5")
    seconds = float(value) * TIME_UNITS.get(unit, TIME_UNITS.get(unit.removesuffix("s"), 0))
    return seconds if 0 < seconds < math.inf else 0


def _as_picture(page: Any, values: Array) -> Array:
    planes, _, height, width, samples = values.shape
    picture = values[:, 0].transpose(1, 2, 0, 3).reshape(height, width, planes * samples)
    if page.photometric == PALETTE:
        picture = (page.colormap.T >> 8).astype(np.uint8)[picture[..., 0]]
    elif picture.dtype == bool:
        picture = picture * np.uint8(255)
    if page.photometric == WHITE_IS_ZERO and picture.dtype.kind == "u":
        picture = ~picture
    elif page.photometric == INKS:
        picture = (~picture[..., :3] * (~picture[..., 3:4] / np.iinfo(picture.dtype).max)).astype(
            picture.dtype
        )
    picture = picture[..., 2::-1] if picture.shape[2] >= 3 else picture[..., 0]
    swap, down, across = UPRIGHT.get(page.tags.valueof("Orientation", 1), (0, 1, 1))
    picture = (picture.swapaxes(0, 1) if swap else picture)[::down, ::across]
    return np.ascontiguousarray(picture, picture.dtype.newbyteorder("="))
