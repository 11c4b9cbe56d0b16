"""Whether a colour is new to a part of the picture."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.noise import TO_YCC

# A colour is known if the plate shows it within one or two blocks of this many pixels.
BLOCK = 16
# Colours are binned by luma and two chroma axes, and a colour's neighbouring bins are known too.
LUMA_BIN, CHROMA_BIN = 20.0, 6.0
BINS = 16

_TO_BINS = np.column_stack(
    [TO_YCC / [[LUMA_BIN], [CHROMA_BIN], [CHROMA_BIN]], [0, BINS / 2, BINS / 2]]
)


class Palette:
    """The colours that a half-size plate shows around each place, counting only pixels `where`."""

    def __init__(self, plate: Array, where: Array) -> None:
        y, x = np.indices(plate.shape[:2]) // BLOCK
        blocks = (int(y.max()) + 1, int(x.max()) + 1)
        self._block = ((y * blocks[1] + x) * BINS**3).astype(np.int32)
        known = np.zeros((*blocks, BINS, BINS, BINS), bool)
        known.ravel()[self._index(plate)[where]] = True
        for axis in range(known.ndim):
            view = np.moveaxis(known, axis, 0)
            original = view.copy()
            view[1:] |= original[:-1]
            view[:-1] |= original[1:]
        self._new = ~known.ravel()

    def _index(self, picture: Array) -> Array:
        bins = np.clip(cv2.transform(picture, _TO_BINS), 0, BINS - 1).astype(np.int32)
        return self._block + (bins[..., 0] * BINS + bins[..., 1]) * BINS + bins[..., 2]

    def is_new(self, picture: Array) -> Array:
        return self._new.take(self._index(picture))
