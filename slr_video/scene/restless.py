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
BLOCK = 16
# Colours are binned by luma and two chroma axes, and a colour's neighbouring bins are known too.
LUMA_BIN, CHROMA_BIN = 20.0, 6.0
BINS = 16
# The residual cancels, or not, over a square of this side.
SPAN = 9
# Small movements bring in only values found within a square of this side...
NEAR = 5
# ...so a residual is foreign when this share of it lies outside their range.
FOREIGN = 0.45
# The share of its size that an object's residual keeps when averaged over that square.
COHERENT = 0.87
# The share of new colours around a pixel from which it belongs to an object.
NOVEL = 0.2
# A place is restless if it changes, with no object there, in this share of the samples.
RESTLESS = 0.06
# A crown changes in this share of the samples and has one of these radii. It sweeps this many
# radii beyond its edge.
LIVELY = 0.2
CROWN_RADII = (7, 10, 14, 18)
SWEEP = 2.0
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


def find_objects(empty: EmptyScene) -> tuple[Array, Array]:
    """The coarse cells that hold an object or lie beside one, per sample; and the restless ones."""
    changed, specks, foreign, solid = np.empty((4, *empty.residuals.shape[:3]), np.uint8)
    quiet = float(np.quantile(np.abs(empty.residuals[:, ::5, ::5]).max(axis=3), 0.25))
    least = min(LEAST_CHANGE + NOISE_QUARTILES * quiet, DIFFERENT)
    near = np.ones((NEAR, NEAR), np.uint8)
    low, high = (f(empty.example, near) - empty.plate for f in (cv2.erode, cv2.dilate))
    middle, reach = (high + low) / 2, (high - low) / 2
    for i, residual in enumerate(empty.residuals):
        size = largest_channel(residual)
        changed[i], specks[i] = size > least, size > SPECK * least
        excess = largest_channel(np.maximum(np.abs(residual - middle) - reach, 0))
        foreign[i] = cv2.dilate(
            (cv2.blur(excess - FOREIGN * size, (3, 3)) > least / 3).view(np.uint8), _SQUARE
        )
        solid[i] = _grown(_one_way(residual, size, least))

    stirred = _share((changed > (solid | foreign)).mean(axis=0), SPAN)
    visited = _share((changed & (solid | foreign)).mean(axis=0), 2 * SPAN + 1)
    core = (stirred > RESTLESS) & (stirred > visited)
    swept = _swept(core & (stirred > LIVELY))
    restless = _grown(core).view(bool) | swept
    palette = Palette(empty.example, _grown(core).view(bool))
    # Swept leaves do not cancel either, so there it takes a new colour, if the video has any.
    trusted = ~swept | colourless(empty.plate)

    objects = []
    for i, residual in enumerate(empty.residuals):
        blobs = cv2.morphologyEx(cv2.medianBlur(changed[i], 3), cv2.MORPH_CLOSE, _SQUARE)
        found = _grown(blobs | specks[i]) & ~restless | solid[i] & trusted
        if restless.any():
            new = palette.is_new(empty.plate + residual) & (largest_channel(residual) > DIFFERENT)
            found |= _grown(_share(new, 5) > NOVEL) & restless
        objects.append(halve(255 * found) > 0)
    return np.array(objects), halve(255 * restless.view(np.uint8)) > 0


def _swept(lively: Array) -> Array:
    """A gust carries leaves past where they usually move, and the further the larger the tree."""
    swept = np.zeros(lively.shape, bool)
    depth = cv2.distanceTransform(lively.view(np.uint8), cv2.DIST_C, 3)
    for radius in CROWN_RADII:
        side = 2 * round((1 + SWEEP) * radius) + 1
        swept |= cv2.dilate((depth > radius).view(np.uint8), np.ones((side, side), np.uint8)) > 0
    return swept


def _grown(mask: Array) -> Array:
    return cv2.dilate(mask.view(np.uint8), _SQUARE, iterations=2)


def _share(picture: Array, span: int) -> Array:
    return cv2.blur(picture.astype(np.float32), (span, span))


def _one_way(residual: Array, size: Array, least: float) -> Array:
    """Where the residual, averaged over a square, does not cancel."""
    net = largest_channel(cv2.blur(residual, (SPAN, SPAN)))
    return (net > COHERENT * cv2.blur(size, (SPAN, SPAN))) & (net > least)
