"""TIFF files, through tifffile. OpenCV misreads planar ones, and ImageJ's large stacks."""

import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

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

# What it would log reaches the user as losses.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


class Unreadable(InputError):
    """Not even the first page can be found."""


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
