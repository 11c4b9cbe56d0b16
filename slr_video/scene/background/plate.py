"""Carrying SLR-IMAT's coarse result to a finer size.

The solver gives each sample's coefficients and says which of its cells are outliers. The clean
cells give one sharp plate. With their outliers filled in from it, the samples give the basis.
"""

from collections.abc import Iterable, Sequence
from itertools import islice

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.light import DARK, Light
from slr_video.scene.camera import shake
from slr_video.scene.camera.grid import ALIGN, CELL, Levels, enlarge, halve, pad

# The weight of a cell's best outlier, which decides only where no sample is clean.
LAST_RESORT = 1e-3


def clean_weights(coarse: Array, expected: Array, outliers: Array) -> Array:
    """(count, rows, columns): each sample's share in the plate's cells."""
    errors = np.square(coarse - expected) @ np.ones(3, np.float32) + 1
    weights: Array = ~outliers + LAST_RESORT * np.square(errors.min(axis=0) / errors)
    return (weights / weights.sum(axis=0)).astype(np.float32)


def sharp_plate(
    samples: list[Array],
    motions: Sequence[Array | None],
    weights: Array,
    cells: Array,
    halvings: int,
    levels: Levels,
) -> Array:
    """The weighted mean of source frames, padded to whole cells and lit as `cells` are.

    Works a few rows at a time, steadying it by `motions`, so no sample is copied whole.
    """
    (count, rows, columns), cell = weights.shape, CELL << halvings
    mix = np.ascontiguousarray(weights.transpose(1, 2, 0))[:, :, None]
    mean = np.empty((rows * cell, columns, 1, cell * 3), np.float32)
    shape = ALIGN, columns * cell
    strips = np.empty((count, *shape, 3), np.float32)
    tiles = strips.reshape(count, ALIGN, columns, cell * 3).transpose(1, 2, 0, 3)
    for top in range(0, rows * cell, ALIGN):
        for i, (sample, motion) in enumerate(zip(samples, motions, strict=True)):
            if motion is not None:
                strips[i] = shake.strip_to_scene(sample, motion, 1 << halvings, top, shape)
            else:
                strips[i] = pad(sample[min(top, len(sample) - 1) : top + ALIGN], shape)
        np.matmul(mix[np.arange(top, top + ALIGN) // cell], tiles, out=mean[top : top + ALIGN])
    plate = mean.reshape(rows * cell, columns * cell, 3)
    plate -= levels.black
    plate *= levels.gain
    # Neighbouring cells are means of different samples, in different lights.
    gain = relighting(halve(plate, 2 + halvings), cells).gain
    plate += DARK
    plate.reshape(rows, cell, -1)[...] *= gain.repeat(cell, axis=1).reshape(rows, 1, -1)
    plate -= DARK
    return plate


def relighting(before: Array, after: Array) -> Light:
    """The light that turns one picture into another of the same size."""
    return Light((np.maximum(after, 0) + DARK) / (np.maximum(before, 0) + DARK))


def filled(sample: Array, outliers: Array, plate: Array, cells: Array) -> Array:
    """A working-size sample with the plate, lit as `cells` are, in place of its outliers."""
    lit = relighting(halve(plate, 2), cells).on(plate)
    return cv2.copyTo(lit, enlarge(outliers.view(np.uint8), CELL), sample)


def basis_of(pictures: Iterable[Array], coefficients: Array) -> Array:
    """The least-squares basis for orthonormal coefficients, taking a few pictures at a time."""
    pictures = iter(pictures)
    runs = (coefficients[i : i + ALIGN] for i in range(0, len(coefficients), ALIGN))
    parts = (np.tensordot(c.T, np.array(list(islice(pictures, len(c)))), 1) for c in runs)
    basis: Array = sum(parts, next(parts))
    return basis
