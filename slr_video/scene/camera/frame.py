"""A frame, at its own size and at the working size."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cv2

from slr_video.arrays import Array
from slr_video.scene.camera.grid import Grid


@dataclass(frozen=True, eq=False)
class Frame:
    """`position` counts from 1. `fetch` makes the BGR source picture, which is seldom needed.

    `shrunk` is at working size, and in BGR unless the matrix `to_bgr` has yet to be applied.
    """

    grid: Grid
    fetch: Callable[[], Any]
    shrunk: Array
    to_bgr: Array | None = None
    position: int = 0
    seconds: float = 0.0
    name: str = ""

    @classmethod
    def of(
        cls, pixels: Array, grid: Grid, position: int = 0, seconds: float = 0.0, name: str = ""
    ) -> "Frame":
        return cls(grid, pixels.view, grid.shrink(pixels), None, position, seconds, name)

    @cached_property
    def pixels(self) -> Array:
        return self.fetch()

    @cached_property
    def small(self) -> Array:
        return self.shrunk if self.to_bgr is None else cv2.transform(self.shrunk, self.to_bgr)

    @property
    def nbytes(self) -> int:
        return self.grid.height * self.grid.width * 3 * self.shrunk.itemsize
