"""The sizes at which a frame is seen, and the scale of its values.

source    the frame as given: uint8 or uint16, BGR
working   halved until small enough to detect in; float32, in 8-bit levels
half      working / 2, where the empty scene is searched for
coarse    working / 4: one pixel per cell, and one row of the frame matrix per channel
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from slr_video.arrays import Array

# 1080p is detected at 480 x 270, where a figure 12 source pixels wide still spans three.
MOST_WORKING_PIXELS = 140_000
# The least object should keep this many working pixels, which may raise the size up to the second.
SMALLEST_OBJECT, FINEST_PIXELS = 6, 2_100_000
# The side of a cell, in working pixels.
CELL = 4
# Working sides are padded to a multiple of this, so that they halve evenly.
ALIGN = 2 * CELL
WHITE = 255.0
# A pixel is no outlier within this many levels: the solver's threshold shrinks no further.
OUTLIER = 12.0
# A pixel differs clearly from another from this many levels up, in a picture of full contrast.
DIFFERENT = 16.0
# A picture has full contrast from this standard deviation up, in levels. A duller one counts as
# having no less than this share of it.
FULL_CONTRAST = 50.0
LEAST_CONTRAST = 0.4
# A pixel and its neighbours, for growing and shrinking masks.
SQUARE = np.ones((3, 3), np.uint8)
TO_YCC = np.array([[0.114, 0.587, 0.299], [0.5, -0.331, -0.169], [-0.081, -0.419, 0.5]], np.float32)

# Rows and columns of a working picture.
Box = tuple[slice, slice]


def halve(picture: Array, times: int = 1) -> Array:
    """Average 2 x 2 blocks, dropping an odd last row or column."""
    for _ in range(times):
        height, width = picture.shape[0] // 2, picture.shape[1] // 2
        even = picture[: 2 * height, : 2 * width]
        picture = cv2.resize(even, (width, height), interpolation=cv2.INTER_LINEAR)
    return picture


def stretch(picture: Array, shape: tuple[int, ...]) -> Array:
    """Resize bilinearly to (height, width)."""
    return cv2.resize(picture, (shape[1], shape[0]), interpolation=cv2.INTER_LINEAR)


def enlarge(picture: Array, times: int) -> Array:
    """Repeat every pixel, along both sides."""
    return picture.repeat(times, axis=1).repeat(times, axis=0)


def at_scale(box: Box, factor: float) -> Box:
    rows, columns = box
    top, bottom, left, right = rows.start, rows.stop, columns.start, columns.stop
    return np.s_[int(top * factor) : int(bottom * factor), int(left * factor) : int(right * factor)]


def grey(picture: Array) -> Array:
    return cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)


def contrast(picture: Array) -> float:
    """From 1 for a well-exposed picture in levels down to a dim or foggy one."""
    means, spreads = cv2.meanStdDev(picture[:: len(picture) // 24 + 1])
    share = max(cv2.mean(spreads)[0] / FULL_CONTRAST, cv2.mean(means)[0] / WHITE)
    return float(min(max(share, LEAST_CONTRAST), 1))


def most_typical(pictures: Sequence[Array] | Array) -> int:
    """Which picture is nearest to their median: one light that occurred, and no blend of two."""
    small = np.array([picture[::4, ::4, 1] for picture in pictures], np.float32)
    return int(np.abs(small - np.median(small, axis=0)).mean(axis=(1, 2)).argmin())


def magnitude(first: Array, *others: Array) -> Array:
    """The last bit of `cv2.magnitude` depends on where in memory the planes lie."""
    total = first * first
    for plane in others:
        cv2.accumulateSquare(plane, total)
    return cv2.sqrt(total, total)


def largest_channel(residual: Array) -> Array:
    # As planes: NumPy is slow along an axis of three.
    largest: Array = np.abs(residual.transpose(2, 0, 1), order="C").max(axis=0)
    return largest


def pad(picture: Array, shape: tuple[int, ...]) -> Array:
    """Repeat the last row and column up to (height, width)."""
    if picture.shape[:2] == shape[:2]:
        return picture
    below, right = shape[0] - picture.shape[0], shape[1] - picture.shape[1]
    return cv2.copyMakeBorder(picture, 0, below, 0, right, cv2.BORDER_REPLICATE)


@dataclass(frozen=True)
class Grid:
    """The geometry of one input. Objects of `least_area` source pixels must survive shrinking."""

    height: int
    width: int
    least_area: float = math.inf

    @cached_property
    def halvings(self) -> int:
        count = 0
        while (self.height >> count) * (self.width >> count) > MOST_WORKING_PIXELS:
            if min(self.height, self.width) >> count < 2 * ALIGN:
                break
            fine = (self.height >> count) * (self.width >> count) <= FINEST_PIXELS
            if fine and self.least_area < SMALLEST_OBJECT * 4 ** (count + 1):
                break
            count += 1
        return count

    @property
    def factor(self) -> int:
        """Source pixels per working pixel, along a side."""
        return 1 << self.halvings

    @property
    def shape(self) -> tuple[int, int]:
        """The padded working size."""
        block = ALIGN * self.factor
        return -(-self.height // block) * ALIGN, -(-self.width // block) * ALIGN

    def shrink(self, frame: Array) -> Array:
        """A source frame at working size, still in its own type."""
        return pad(halve(frame, self.halvings), self.shape)


@dataclass(frozen=True)
class Levels:
    """Maps source values to 8-bit levels, so that one set of thresholds serves every depth."""

    black: float = 0.0
    gain: float = 1.0
    white: float = WHITE

    @classmethod
    def of(cls, pictures: list[Array]) -> "Levels":
        """16-bit data seldom fills its range (12-bit sensors, thermal): stretch what it uses."""
        if pictures[0].dtype == np.uint8:
            return cls()
        low, high = np.percentile([picture[::3, ::3] for picture in pictures], [0.1, 99.9])
        black = float(low) if low > high / 2 else 0.0
        gain = WHITE / max(float(high) - black, WHITE / 8)
        return cls(black, gain, (np.iinfo(np.uint16).max - black) * gain)

    def to_levels(self, picture: Array) -> Array:
        values = picture.astype(np.float32)
        return values if picture.dtype == np.uint8 else (values - self.black) * self.gain

    def eight_bit(self, picture: Array) -> Array:
        if picture.dtype == np.uint8:
            return picture
        offset = -self.black * self.gain
        return cv2.addWeighted(picture, self.gain, picture, 0, offset, dtype=cv2.CV_8U)

    def luma(self, picture: Array) -> Array:
        return self.to_levels(grey(picture))

    def to_source(self, values: Array, dtype: np.dtype) -> Array:
        if dtype == np.uint8:
            return cv2.addWeighted(values, 1, values, 0, 0, dtype=cv2.CV_8U)
        return cv2.addWeighted(values, 1 / self.gain, values, 0, self.black, dtype=cv2.CV_16U)
