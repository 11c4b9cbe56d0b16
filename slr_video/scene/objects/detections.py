"""What is kept of a frame once its pixels are gone: its working-size mask, and the mask's blobs."""

import zlib
from typing import NamedTuple

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import DIFFERENT, contrast

# A blob's row: left, top, right, bottom and area in working pixels; how many of those pixels have
# just changed, and how many are darker than the background; its highest score; the mean BGR of its
# upper half and of its lower half, in levels.
NO_BLOBS = np.zeros((0, 14), np.int32)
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
    rows, least = [], DIFFERENT / gain * contrast(cv2.convertScaleAbs(frame[::8], alpha=gain))
    for outline in sorted(outlines, key=cv2.contourArea, reverse=True)[:MOST_BLOBS]:
        x, y, width, height = cv2.boundingRect(outline)
        blob = cv2.fillPoly(np.zeros((height, width), np.uint8), [outline], (255,), offset=(-x, -y))
        for start, part in _split_at_neck(blob):
            left, top, across, down = cv2.boundingRect(part)
            part = part[top : top + down, left : left + across]
            left, top, half = left + x + start, top + y, (down + 1) // 2
            box = np.s_[top : top + down, left : left + across]
            now, part = frame[box], part & mask[box]
            changed = cv2.absdiff(now, earlier[box])[..., 1] > least
            counts = map(cv2.countNonZero, (part, changed & part, darker[box] & part))
            halves = (cv2.mean(now[s], part[s])[:3] for s in (np.s_[:half], np.s_[-half:]))
            colours = (gain * value for colour in halves for value in colour)
            score = cv2.minMaxLoc(scores[box], part)[1]
            rows.append([left, top, left + across, top + down, *counts, score, *colours])
    return np.array(rows, np.int32).reshape(-1, NO_BLOBS.shape[1])


def _split_at_neck(blob: Array) -> list[tuple[int, Array]]:
    """Two people who touch are two parts. Gives each part, after its first column."""
    if min(blob.shape) * NECK < 3:
        return [(0, blob)]
    heights = cv2.reduce(blob, 0, cv2.REDUCE_SUM, dtype=cv2.CV_32F)
    areas = heights.cumsum()
    middle = np.abs(areas - areas[-1] / 2) < (0.5 - LEAST_PART) * areas[-1]
    if heights[0].min(where=middle, initial=np.inf) >= NECK * 255 * len(blob):
        return [(0, blob)]
    # A tail or a mast is too narrow to count as height.
    broad = cv2.erode(heights, np.ones((1, blob.shape[1] // 10 + 1), np.uint8))[0]
    sides = np.minimum(np.maximum.accumulate(broad), np.maximum.accumulate(broad[::-1])[::-1])
    shares = np.where(middle, heights[0] / sides, 1)
    cut = int(shares.argmin())
    return [(0, blob[:, :cut]), (cut, blob[:, cut:])] if shares[cut] < NECK else [(0, blob)]
