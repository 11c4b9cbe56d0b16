"""Encoding one still picture."""

import struct
import zlib

import cv2
import imagecodecs
import numpy as np

from slr_video.arrays import Array
from slr_video.errors import OutputError

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"


def encode_image(picture: Array, suffix: str = ".png") -> bytes:
    good, data = cv2.imencode(suffix, picture)
    if not good:
        raise OutputError(f"a {picture.shape} picture cannot be saved as {suffix}")
    return data.tobytes()


def encode_mask(mask: Array) -> bytes:
    """A one-bit PNG. Packing the bits first is several times as fast as OpenCV's writer."""
    height, width = mask.shape
    rows = np.zeros((height, 1 + (width + 7) // 8), np.uint8)
    rows[:, 1:] = np.packbits(mask, axis=1)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 1, 0, 0, 0, 0),
        b"IDAT" + imagecodecs.zlibng_encode(rows.tobytes(), level=2),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return PNG_SIGNATURE + b"".join(framed)
