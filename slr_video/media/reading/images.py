"""Reading one still picture."""

import io
from pathlib import Path

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.media.reading import tiff
from slr_video.media.reading.source import SHORTEST_SIDE, check_picture_size

# Keeps grey and 16-bit data as they are, drops alpha, and applies EXIF rotation.
AS_STORED = cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR


def read_image(path: Path) -> Array | None:
    """Grey or BGR, uint8 or uint16; None if the file is no readable picture."""
    try:
        if tiff.is_tiff(path):
            with tiff.open_pages(path) as pages:
                _check_size(pages.size(0))
                picture = pages.read(0)
        else:
            # It loads urllib, which a video need not wait for.
            import imagesize

            data = path.read_bytes()
            if not _check_size(imagesize.get(io.BytesIO(data))):
                return None
            picture = cv2.imdecode(np.frombuffer(data, np.uint8), AS_STORED)
    except (OSError, cv2.error, tiff.Unreadable):
        return None
    return None if picture is None else whole_numbers(picture)


def _check_size(stated: tuple[int, int]) -> bool:
    """Whether a header gave a size. A few bytes can stand for a huge picture, so it must."""
    # Only the upper limit: a tiny stray is left out later, for its size.
    check_picture_size(*(max(side, SHORTEST_SIDE) for side in stated))
    return min(stated) > 0


def read_mask(path: Path) -> Array | None:
    """True where the picture is nearer white than black. Masks of 0 and 1 are understood too.

    On a transparent layer, whatever is painted counts, unless both white and black are.
    """
    picture = read_image(path)
    if picture is None:
        return None
    picture = picture.max(axis=2) if picture.ndim == 3 else picture
    white = int(picture.max())
    bright: Array = picture > (0 if white == 1 else max(white, 255) // 2)
    if (painted := _painted(path)) is None or painted.shape != bright.shape:
        return bright
    black = picture <= max(white, 255) // 16
    return painted & bright if (painted & bright).any() and (painted & black).any() else painted


def _painted(path: Path) -> Array | None:
    """Where a layer is at least half as opaque as its paint; None unless some is transparent."""
    try:
        layer = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_UNCHANGED)
    except cv2.error:
        return None
    if layer is None or layer.shape[2:] != (4,):
        return None
    painted: Array = layer[..., 3] > layer[..., 3].max() // 2
    return None if painted.all() else painted


def whole_numbers(picture: Array) -> Array:
    if picture.dtype == np.int16:
        return picture.view(np.uint16) ^ np.uint16(0x8000)
    if picture.dtype not in (np.uint8, np.uint16):
        raise InputError(f"the pictures hold {picture.dtype} values; save them with 8 or 16 bits")
    return picture


def converted(picture: Array, dtype: np.dtype, *, grey: bool) -> Array:
    """The picture with the given depth, as one channel or as BGR."""
    if picture.dtype != dtype:
        picture = (picture >> 8).astype(dtype) if dtype == np.uint8 else picture * np.uint16(257)
    if grey == (picture.ndim == 2):
        return picture
    return cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY if grey else cv2.COLOR_GRAY2BGR)
