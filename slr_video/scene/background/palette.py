"""Whether a colour is new to a part of the picture."""

import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import TO_YCC

# A colour is known if the plate shows it within one or two blocks of this many pixels.
BLOCK = 16
# Colours are binned by luma and two chroma axes, and a colour's neighbouring bins are known too.
LUMA_BIN, CHROMA_BIN = 20.0, 6.0
BINS = 16

_TO_BINS = TO_YCC / np.array([[LUMA_BIN], [CHROMA_BIN], [CHROMA_BIN]], np.float32)
_ZERO_BINS = np.array([[0], [BINS / 2], [BINS / 2]], np.float32)


class Palette:
    """The colours that a half-size plate shows around each place, counting only pixels `where`."""

    def __init__(self, plate: Array, where: Array) -> None:
        y, x = np.indices(plate.shape[:2]) // BLOCK
        blocks = (int(y.max()) + 1, int(x.max()) + 1)
        self._block = ((y * blocks[1] + x) * BINS**3).astype(np.int32)
        known = np.zeros((*blocks, BINS, BINS, BINS), bool)
        known.ravel()[self._index(plate, np.flatnonzero(where))] = True
        for axis in range(known.ndim):
            view = np.moveaxis(known, axis, 0)
            original = view.copy()
            view[1:] |= original[:-1]
            view[:-1] |= original[1:]
        self._new = ~known.ravel()

    def _index(self, picture: Array, pixels: Array) -> Array:
        colours = picture.reshape(-1, 3).take(pixels, axis=0)
        bins = np.clip(_TO_BINS @ colours.T + _ZERO_BINS, 0, BINS - 1).astype(np.int32)
        return self._block.take(pixels) + (bins[0] * BINS + bins[1]) * BINS + bins[2]

    def is_new(self, picture: Array, where: Array | None = None) -> Array:
        """False outside `where`, if that is given."""
        new = np.zeros(picture.shape[:2], bool)
        pixels = np.flatnonzero(~new if where is None else where)
        new.put(pixels, self._new.take(self._index(picture, pixels)))
        return new
