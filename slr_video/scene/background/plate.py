"""Carrying SLR-IMAT's coarse result to a finer size.

The solver gives each sample's coefficients and says which of its cells are outliers. The clean
cells give one sharp plate. With their outliers filled in from it, the samples give the basis.
"""

from collections.abc import Iterable

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.inpainting import inpainted
from slr_video.scene.background.light import DARK, Light
from slr_video.scene.camera.grid import CELL
from slr_video.scene.camera.levels import Levels
from slr_video.scene.camera.pictures import enlarge, halve


def plate_sources(outliers: Array, first_sources: Array) -> Array:
    """The half-size pixels of each sample that make the plate: those of its clean cells.

    Where no sample has a whole cell clean, they are those that made the first picture of the scene.
    """
    clean = np.array([enlarge(~own, 2) for own in outliers])
    sources: Array = clean | (first_sources & ~clean.any(axis=0))
    return sources


def mean_plate(
    pictures: Iterable[Array], sources: Array, unknown: Array, cells: Array, levels: Levels
) -> Array:
    """The mean of padded pictures of any size, over their `sources`, lit as `cells` are.

    It is inpainted where it is `unknown`. Both masks are half size.
    """
    total = None
    for picture, own in zip(pictures, sources, strict=True):
        total = np.zeros(picture.shape, np.float32) if total is None else total
        cv2.accumulate(picture, total, enlarge(own.view(np.uint8), len(picture) // len(own)))
    assert total is not None
    _scale_blocks(total, levels.gain / sources.sum(axis=0, dtype=np.float32)[..., None])
    total -= levels.black * levels.gain
    total = inpainted(total, enlarge(unknown, len(total) // len(unknown)))
    # Neighbouring cells are means of different samples, in different lights.
    means = halve(total, (len(total) // len(cells)).bit_length() - 1)
    gain = relighting(means, cells).gain
    gain[halve(unknown * np.uint8(255)) > 0] = 1
    total += DARK
    _scale_blocks(total, gain)
    total -= DARK
    return total


def _scale_blocks(picture: Array, gains: Array) -> None:
    """Multiply each square block of the picture, in place, by its own gain."""
    rows, columns = gains.shape[:2]
    side = len(picture) // rows
    along_rows = np.broadcast_to(gains, (rows, columns, 3)).repeat(side, axis=1)
    picture.reshape(rows, side, -1)[...] *= along_rows.reshape(rows, 1, -1)


def relighting(before: Array, after: Array) -> Light:
    """The light that turns one picture into another of the same size."""
    return Light((np.maximum(after, 0) + DARK) / (np.maximum(before, 0) + DARK))


def filled(sample: Array, outliers: Array, plate: Array, cells: Array) -> Array:
    """A working-size sample with the plate, lit as `cells` are, in place of its outliers."""
    lit = relighting(halve(plate, 2), cells).on(plate)
    return cv2.copyTo(lit, enlarge(outliers.view(np.uint8), CELL), sample)
