"""The squares of source pixels under a few working pixels, without touching the rest."""

from functools import cache

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import pad, stretch


@cache
def _blend(factor: int) -> Array:
    """(9, factor²): the share of a working pixel and each of its neighbours in its square."""
    units = np.eye(9, dtype=np.float32).reshape(9, 3, 3)
    large = np.array([stretch(unit, (3 * factor, 3 * factor)) for unit in units])
    return large[:, factor:-factor, factor:-factor].reshape(9, -1)


class Tiles:
    """The squares under the working pixels `where`, as pictures with one square in each row."""

    def __init__(self, where: Array, factor: int) -> None:
        self._places, self._factor = np.flatnonzero(where), factor
        self._y, self._x = np.divmod(self._places, where.shape[1])
        self._across, self.count = where.shape[1], len(self._places)
        # A picture is taken as a list of lines, each as wide as a square.
        self._lines = np.add.outer(self._y * factor, np.arange(factor))
        self._lines *= self._across
        self._lines += self._x[:, None]

    def _as_lines(self, source: Array) -> Array:
        lines = source.reshape(len(source) * self._across, -1)
        return lines.view(np.dtype((np.void, lines.strides[0])))

    def of(self, source: Array) -> Array:
        """(count, factor², 3) from a source-size picture, which may lack its padding."""
        rows = max(len(source), (int(self._y[-1]) + 1) * self._factor)
        source = np.ascontiguousarray(pad(source, (rows, self._across * self._factor)))
        squares = self._as_lines(source).take(self._lines)
        return squares.view(source.dtype).reshape(self.count, -1, 3)

    def put(self, padded: Array, squares: Array) -> None:
        lines = self._as_lines(padded)
        lines.put(self._lines, squares.view(lines.dtype))

    def values(self, working: Array) -> Array:
        """(count, 1, 3) from a working-size picture."""
        return working.reshape(-1, 1, 3).take(self._places, axis=0)

    def stretched(self, plane: Array) -> Array:
        """(count, factor²): a working-size plane, resized bilinearly."""
        wide = cv2.copyMakeBorder(plane, 1, 1, 1, 1, cv2.BORDER_REPLICATE)
        around = (np.arange(3)[:, None] * wide.shape[1] + np.arange(3)).ravel()
        values = wide.take((self._y * wide.shape[1] + self._x)[:, None] + around)
        return cv2.convertScaleAbs(values.astype(np.float32) @ _blend(self._factor))
