"""The sizes at which a frame is seen.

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

from slr_video.arrays import Array
from slr_video.scene.camera.pictures import halve, pad, stretch

# 1080p is detected at 480 x 270, where a figure 12 source pixels wide still spans three.
MOST_WORKING_PIXELS = 140_000
# The least object should keep this many working pixels, which may raise the size up to the second.
SMALLEST_OBJECT, FINEST_PIXELS = 6, 2_100_000
# The side of a cell, in working pixels.
CELL = 4
# Working sides are padded to a multiple of this, so that they halve evenly.
ALIGN = 2 * CELL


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

    def enlarged_mask(self, mask: Array) -> Array:
        """A working mask of 0 and 255 at the source's size, with smooth edges."""
        large = stretch(mask, (self.shape[0] * self.factor, self.shape[1] * self.factor))
        return cv2.compare(large[: self.height, : self.width], 127, cv2.CMP_GT)

    def source_box(self, box: Sequence[float]) -> tuple[int, int, int, int]:
        """Left, top, right and bottom, from working pixels to the source's, and within it."""
        left, top, right, bottom = (round(edge * self.factor) for edge in box)
        right, bottom = min(max(right, 1), self.width), min(max(bottom, 1), self.height)
        return min(max(left, 0), right - 1), min(max(top, 0), bottom - 1), right, bottom
