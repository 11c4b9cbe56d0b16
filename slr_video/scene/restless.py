"""Telling objects from a restless background (water, leaves) in the samples, at half size.

Wind and waves only move the scene's own colours about: their residual brings no new colour, and
its light and dark parts cancel over a small area. An object does one or the other.
"""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.empty import DIFFERENT, EmptyScene, largest_channel
from slr_video.scene.grid import halve
from slr_video.scene.noise import colourless

# A colour is known if the plate shows it within one or two blocks of this many pixels.
BLOCK = 10
# Colours are binned by luma and two chroma axes, and a colour's neighbouring bins are known too.
LUMA_BIN, CHROMA_BIN = 20.0, 6.0
BINS = 16
# The residual cancels, or not, over a square of this side.
SPAN = 9
# The share of its size that an object's residual keeps when averaged over that square.
COHERENT = 0.87
# The share of new colours around a pixel from which it belongs to an object.
NOVEL = 0.2
# A place is restless if it changes, with no object there, in this share of the samples.
RESTLESS = 0.06
# So is a place when this share of the square of this side around it is.
SWEPT_SHARE = 0.15
SWEEP = 41
# A change this many times the least is an object even if it is a single pixel.
SPECK = 3.0
# A pixel has changed from this many levels up, plus this many lower quartiles of all residuals.
LEAST_CHANGE = 7.0
NOISE_QUARTILES = 3.0

_TO_BINS = np.array(
    [
        [0.114 / LUMA_BIN, 0.587 / LUMA_BIN, 0.299 / LUMA_BIN, 0],
        [0.5 / CHROMA_BIN, -0.331 / CHROMA_BIN, -0.169 / CHROMA_BIN, BINS / 2],
        [-0.081 / CHROMA_BIN, -0.419 / CHROMA_BIN, 0.5 / CHROMA_BIN, BINS / 2],
    ],
    np.float32,
)
_SQUARE = np.ones((3, 3), np.uint8)


class Palette:
    """The colours that a plate shows around each place."""

    def __init__(self, plate: Array) -> None:
        y, x = np.indices(plate.shape[:2]) // BLOCK
        blocks = (int(y.max()) + 1, int(x.max()) + 1)
        self._block = ((y * blocks[1] + x) * BINS**3).astype(np.int32)
        known = np.zeros((*blocks, BINS, BINS, BINS), bool)
        known.ravel()[self._index(plate)] = True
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


def find_objects(empty: EmptyScene) -> tuple[Array, Array]:
    """The coarse cells that hold an object or lie beside one, per sample; and the restless ones."""
    changed, specks, novel, solid = np.empty((4, *empty.residuals.shape[:3]), np.uint8)
    palette = Palette(empty.example)
    quiet = float(np.quantile(np.abs(empty.residuals[:, ::5, ::5]).max(axis=3), 0.25))
    least = min(LEAST_CHANGE + NOISE_QUARTILES * quiet, DIFFERENT)
    for i, residual in enumerate(empty.residuals):
        size = largest_channel(residual)
        changed[i], specks[i] = size > least, size > SPECK * least
        novel[i] = _share(palette.is_new(empty.plate + residual) & (size > DIFFERENT), 5) > NOVEL
        solid[i] = _one_way(residual, size, SPAN, least)
        for found in (novel, solid):
            found[i] = cv2.dilate(found[i], _SQUARE, iterations=2)

    sure = novel | solid
    stirred = _share((changed > sure).mean(axis=0), SPAN)
    core = (stirred > RESTLESS) & (stirred > _share((changed & sure).mean(axis=0), SPAN))
    # A gust carries leaves far past where they usually move, and the further the larger the tree.
    swept = _share(core, SWEEP) > SWEPT_SHARE
    restless = cv2.dilate(core.view(np.uint8), _SQUARE, iterations=2).view(bool) | swept

    # Swept leaves do not cancel either, so there it takes a new colour, if the video has any.
    trusted = ~swept | colourless(empty.plate)
    objects = []
    for i, pixels in enumerate(changed):
        blobs = cv2.morphologyEx(cv2.medianBlur(pixels, 3), cv2.MORPH_CLOSE, _SQUARE)
        blobs = cv2.dilate(blobs | specks[i], _SQUARE, iterations=2)
        found = novel[i] | solid[i] & trusted | blobs & ~restless
        objects.append(halve(255 * found) > 0)
    return np.array(objects), halve(255 * restless.view(np.uint8)) > 0


def _share(picture: Array, span: int) -> Array:
    return cv2.blur(picture.astype(np.float32), (span, span))


def _one_way(residual: Array, size: Array, span: int, least: float) -> Array:
    """Where the residual, averaged over a square, does not cancel."""
    net = largest_channel(cv2.blur(residual, (span, span)))
    return (net > COHERENT * cv2.blur(size, (span, span))) & (net > least)
