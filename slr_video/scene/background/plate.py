"""Carrying SLR-IMAT's coarse result to a finer size.

The solver gives each sample's coefficients and says which of its cells are outliers. The clean
cells give one sharp plate. With their outliers filled in from it, the samples give the basis.
"""

from collections.abc import Iterable

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.light import DARK, Light
from slr_video.scene.camera.grid import CELL, Levels, enlarge, halve


def clean_cells(coarse: Array, expected: Array, outliers: Array) -> Array:
    """(count, rows, columns): the cells that make the plate. Where none is clean, the best does."""
    errors = np.square(coarse - expected) @ np.ones(3, np.float32)
    clean: Array = ~outliers | outliers.all(axis=0) & (errors == errors.min(axis=0))
    return clean


def mean_plate(pictures: Iterable[Array], clean: Array, cells: Array, levels: Levels) -> Array:
    """The mean of padded pictures of any size, over their clean cells, lit as `cells` are."""
    total = None
    for picture, own in zip(pictures, clean, strict=True):
        total = np.zeros(picture.shape, np.float32) if total is None else total
        cv2.accumulate(picture, total, enlarge(own.view(np.uint8), len(picture) // len(own)))
    assert total is not None
    rows, side = len(cells), len(total) // len(cells)
    counts = clean.sum(axis=0, dtype=np.float32)[..., None]
    means = (halve(total, side.bit_length() - 1) / counts - levels.black) * levels.gain
    # Neighbouring cells are means of different samples, in different lights.
    gain = relighting(means, cells).gain
    scale, offset = gain * levels.gain / counts, gain * (DARK - levels.black * levels.gain) - DARK
    bands = total.reshape(rows, side, -1)
    bands *= scale.repeat(side, axis=1).reshape(rows, 1, -1)
    bands += offset.repeat(side, axis=1).reshape(rows, 1, -1)
    return total


def relighting(before: Array, after: Array) -> Light:
    """The light that turns one picture into another of the same size."""
    return Light((np.maximum(after, 0) + DARK) / (np.maximum(before, 0) + DARK))


def filled(sample: Array, outliers: Array, plate: Array, cells: Array) -> Array:
    """A working-size sample with the plate, lit as `cells` are, in place of its outliers."""
    lit = relighting(halve(plate, 2), cells).on(plate)
    return cv2.copyTo(lit, enlarge(outliers.view(np.uint8), CELL), sample)
