"""What is kept of a frame once its pixels are gone: its working-size mask, and the mask's blobs."""

import zlib
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.levels import DIFFERENT, contrast

# A blob's row: left, top, right, bottom and area in working pixels; how many of those pixels have
# just changed, and how many are darker than the background; its highest score; the mean BGR of its
# upper half and of its lower half, in levels.
NO_BLOBS = np.zeros((0, 14), np.int32)
NO_MASK = np.zeros((0, 0), np.uint8)
# The largest so many are kept.
MOST_BLOBS = 2000
# A blob is split at a column under this share of its height on both sides...
NECK = 0.4
# ...if each side keeps this share of its area.
LEAST_PART = 0.3


class FrameDetections(NamedTuple):
    """If the camera has moved since the frame before, `step` is the homography from that one.

    The frame is `blocked` if it shows nothing of the scene, as when the lens is covered.
    """

    position: int
    seconds: float
    blobs: Array = NO_BLOBS
    packed_mask: bytes = b""
    step: Array | None = None
    blocked: bool = False

    def camera_shift(self, point: complex) -> complex:
        """How far the scene has moved there since the frame before."""
        if self.step is None:
            return 0j
        x, y, scale = (self.step @ (point.real, point.imag, 1)).tolist()
        return complex(x / scale, y / scale) - point

    def mask(self, shape: tuple[int, int]) -> Array:
        """0 or 1, at the working size."""
        if not self.packed_mask:
            return np.zeros(shape, np.uint8)
        bits = np.frombuffer(zlib.decompress(self.packed_mask), np.uint8)
        return np.unpackbits(bits).reshape(shape)


def pack_mask(mask: Array) -> bytes:
    return zlib.compress(np.packbits(mask).tobytes(), 1)


def find_blobs(
    mask: Array, scores: Array, frame: Array, earlier: Array, darker: Array, gain: float
) -> Array:
    """The rows of a 0/255 mask's blobs. `darker` is 255 where the frame is, against its background.

    `earlier` is a frame from a moment before, and `gain` turns both frames' values into levels.
    """
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    largest = sorted(outlines, key=cv2.contourArea, reverse=True)[:MOST_BLOBS]
    least_change = DIFFERENT / gain * contrast(cv2.convertScaleAbs(frame[::8], alpha=gain))
    rows = []
    for left, top, shape in chain.from_iterable(map(_parts, largest)):
        height, width = shape.shape
        box = np.s_[top : top + height, left : left + width]
        pixels, colours = shape & mask[box], frame[box]
        has_changed = cv2.absdiff(colours, earlier[box])[..., 1] > least_change
        area = cv2.countNonZero(pixels)
        changed = cv2.countNonZero(has_changed & pixels)
        dark = cv2.countNonZero(darker[box] & pixels)
        score = cv2.minMaxLoc(scores[box], pixels)[1]
        half = (height + 1) // 2
        upper = cv2.mean(colours[:half], pixels[:half])[:3]
        lower = cv2.mean(colours[-half:], pixels[-half:])[:3]
        levels = [gain * value for value in (*upper, *lower)]
        rows.append([left, top, left + width, top + height, area, changed, dark, score, *levels])
    return np.array(rows, np.int32).reshape(-1, NO_BLOBS.shape[1])


def _parts(outline: Array) -> Iterator[tuple[int, int, Array]]:
    """The blob within an outline, or its two parts: each one's left, top and filled shape."""
    x, y, width, height = cv2.boundingRect(outline)
    blob = cv2.fillPoly(np.zeros((height, width), np.uint8), [outline], (255,), offset=(-x, -y))
    neck = _neck(blob)
    for first, end in [(0, width)] if neck is None else [(0, neck), (neck, width)]:
        part = blob[:, first:end]
        left, top, across, down = cv2.boundingRect(part)
        yield x + first + left, y + top, part[top : top + down, left : left + across]


def _neck(blob: Array) -> int | None:
    """The column at which two people who touch are to be split, if there is one."""
    if min(blob.shape) * NECK < 3:
        return None
    heights = cv2.reduce(blob, 0, cv2.REDUCE_SUM, dtype=cv2.CV_32F)
    areas = heights.cumsum()
    is_in_middle = np.abs(areas - areas[-1] / 2) < (0.5 - LEAST_PART) * areas[-1]
    lowest = heights[0].min(where=is_in_middle, initial=np.inf)
    if lowest >= NECK * 255 * len(blob):
        return None
    # A tail or a mast is too narrow to count as height.
    broad = cv2.erode(heights, np.ones((1, blob.shape[1] // 10 + 1), np.uint8))[0]
    highest_to_left = np.maximum.accumulate(broad)
    highest_to_right = np.maximum.accumulate(broad[::-1])[::-1]
    shares = np.where(is_in_middle, heights[0] / np.minimum(highest_to_left, highest_to_right), 1)
    column = int(shares.argmin())
    return column if shares[column] < NECK else None
