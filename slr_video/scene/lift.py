"""Carrying SLR-IMAT's coarse result to a finer size.

The solver gives each sample's coefficients and says which of its cells are outliers. With those
fixed, the low-rank part at any size is one least-squares fit per cell.
"""

from collections.abc import Sequence

import numpy as np

from slr_video.arrays import Array
from slr_video.scene import shake
from slr_video.scene.grid import ALIGN, CELL, Levels, pad, stretch
from slr_video.scene.lowrank import LowRank

# Damps components that a cell's clean samples say little about; coefficients have unit norm.
DAMPING = 0.01
# The weight of a cell's best outlier, which decides only where no sample is clean.
LAST_RESORT = 1e-3


class Lift:
    """Turns the samples, at any multiple of the coarse size, into basis pictures of that size."""

    def __init__(self, coarse: Array, low_rank: LowRank) -> None:
        basis, coefficients = low_rank.basis, low_rank.coefficients
        errors = np.square(coarse - np.tensordot(coefficients, basis, 1)) @ np.ones(3, np.float32)
        errors += 1
        weights = ~low_rank.outliers + LAST_RESORT * np.square(errors.min(axis=0) / errors)
        weighted = weights.transpose(1, 2, 0)[:, :, None, :] * coefficients.T
        gram = (weighted @ coefficients).astype(np.float64)
        gram += DAMPING * gram[:, :, :1, :1] * np.diag(np.arange(len(basis)) > 0)
        self._mix = np.linalg.inv(gram + 1e-12 * np.eye(len(basis))).astype(np.float32) @ weighted
        # Added back, so that the result's coarse content is the solver's and only detail is new.
        fitted = self._mix @ coarse.transpose(1, 2, 0, 3)
        self._correction = np.ascontiguousarray(basis - fitted.transpose(2, 0, 1, 3))

    def __call__(
        self, samples: list[Array], cell: int, levels: Levels, motions: Sequence[Array | None] = ()
    ) -> Array:
        """The basis for samples whose cells are `cell` pixels across, padded to whole cells.

        Works a few rows at a time, steadying it by `motions`, so no sample is copied whole.
        """
        rows, columns, rank, count = self._mix.shape
        basis = np.empty((rank, rows * cell, columns, cell * 3), np.float32)
        shape = ALIGN, columns * cell
        strips = np.empty((count, *shape, 3), np.float32)
        tiles = strips.reshape(count, ALIGN, columns, cell * 3).transpose(1, 2, 0, 3)
        for top in range(0, rows * cell, ALIGN):
            for i, sample in enumerate(samples):
                if motions and (motion := motions[i]) is not None:
                    strips[i] = shake.strip_to_scene(sample, motion, cell // CELL, top, shape)
                else:
                    strips[i] = pad(sample[min(top, len(sample) - 1) : top + ALIGN], shape)
            if samples[0].dtype == np.uint16:
                strips[:] = levels.to_levels(strips)
            mix = self._mix[np.arange(top, top + ALIGN) // cell]
            np.matmul(mix, tiles, out=basis[:, top : top + ALIGN].transpose(1, 2, 0, 3))
        pictures = basis.reshape(rank, rows * cell, columns * cell, 3)
        for picture, correction in zip(pictures, self._correction, strict=True):
            picture += stretch(correction, picture.shape)
        return pictures
