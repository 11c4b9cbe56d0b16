"""Telling objects from a restless background (water, leaves) in the samples, at half size.

Wind and waves only move the scene's own colours about: their residual brings no new colour, and
its light and dark parts cancel over a small area. An object does one or the other.
"""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.empty import EmptyScene
from slr_video.scene.background.ghosts import DIFFERENT
from slr_video.scene.background.noise import colourless
from slr_video.scene.background.palette import Palette
from slr_video.scene.camera.grid import SQUARE, halve, largest_channel
from slr_video.scene.camera.ranks import quantile

# Small movements bring in only values found within a square of this side...
NEAR = 5
# ...so a residual is foreign when this share of it lies outside their range.
FOREIGN = 0.45
# Averaged over a square of this side, an object's residual keeps this share of its size.
SPAN = 9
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
# Only changes of this many times the least make a place restless, so a faint object does not.
STIR = 1.3
# A change this many times the least is an object even if it is a single pixel.
SPECK = 3.0
# A large mass that comes to one place more often than this in the samples is the tree itself.
MOST_VISITS = 2
# A pixel has changed from this many levels up, plus this many lower quartiles of all residuals.
LEAST_CHANGE = 7.0
NOISE_QUARTILES = 3.0


def find_objects(empty: EmptyScene, residuals: Array) -> tuple[Array, Array]:
    """The coarse cells that hold an object or lie beside one, per sample; and the restless ones."""
    sizes = np.array([largest_channel(residual) for residual in residuals])
    least = min(LEAST_CHANGE + NOISE_QUARTILES * quantile(sizes[:, ::5, ::5], 0.25), DIFFERENT)
    changed = sizes > STIR * least
    solid = _one_way(residuals, sizes, least, SPAN)
    visited = solid | _foreign(empty, residuals, sizes, least)

    stirred = _share((changed & ~visited).mean(axis=0), SPAN)
    core = (stirred > RESTLESS) & (stirred > _share((changed & visited).mean(axis=0), 2 * SPAN + 1))
    swept = _swept(core & (stirred > LIVELY))
    restless = _grown(core) | swept

    # Swept leaves do not cancel either, so there it takes a new colour, if the video has any...
    objects = solid & (~swept | colourless(empty.plate))
    if swept.any():
        # ...or a large mass, at a place where gusts do not bring one again and again.
        massive = _one_way(residuals, sizes, 2 * least, 2 * SPAN + 1)
        objects |= massive & ((massive[1:] > massive[:-1]).sum(axis=0) <= MOST_VISITS)
    palette = Palette(empty.example, _grown(core)) if core.any() else None
    # A new colour further than this from any restless place cannot reach one.
    reaching = _grown(restless, 4)
    for found, residual, size in zip(objects, residuals, sizes, strict=True):
        blobs = cv2.medianBlur((size > least).view(np.uint8), 3)
        blobs = cv2.morphologyEx(blobs, cv2.MORPH_CLOSE, SQUARE).view(bool)
        found |= _grown(blobs | (size > SPECK * least)) & ~restless
        if palette:
            new = palette.is_new(empty.plate + residual, reaching & (size > DIFFERENT))
            found |= _grown(_share(new, 5) > NOVEL) & restless
    return np.array(list(map(_cells, objects))), _cells(restless)


def _foreign(empty: EmptyScene, residuals: Array, sizes: Array, least: float) -> Array:
    """Per sample, where the residual is more than a small movement of the scene could make."""
    near = np.ones((NEAR, NEAR), np.uint8)
    low, high = (extreme(empty.example, near) - empty.plate for extreme in (cv2.erode, cv2.dilate))
    found = []
    for residual, size in zip(residuals, sizes, strict=True):
        excess = largest_channel(residual - cv2.min(cv2.max(residual, low), high))
        found.append(_grown(_share(excess - FOREIGN * size, 3) > least / 3, 1))
    return np.array(found)


def _one_way(residuals: Array, sizes: Array, least: float, span: int) -> Array:
    """Per sample, the squares over which the residual averages to `least` and does not cancel."""
    found = []
    for residual, size in zip(residuals, sizes, strict=True):
        net = largest_channel(cv2.blur(residual, (span, span)))
        found.append(_grown((net > COHERENT * _share(size, span)) & (net > least), (span - 1) // 3))
    return np.array(found)


def _swept(lively: Array) -> Array:
    """A gust carries leaves past where they usually move, and the further the larger the tree."""
    swept = np.zeros(lively.shape, bool)
    depth = cv2.distanceTransform(lively.view(np.uint8), cv2.DIST_C, 3)
    for radius in CROWN_RADII:
        side = 2 * round((1 + SWEEP) * radius) + 1
        swept |= cv2.dilate((depth > radius).view(np.uint8), np.ones((side, side), np.uint8)) > 0
    return swept


def _grown(mask: Array, pixels: int = 2) -> Array:
    grown: Array = cv2.dilate(mask.view(np.uint8), SQUARE, iterations=pixels).view(bool)
    return grown


def _share(picture: Array, span: int) -> Array:
    return cv2.blur(picture.astype(np.float32, copy=False), (span, span))


def _cells(mask: Array) -> Array:
    return halve(255 * mask.view(np.uint8)) > 0
