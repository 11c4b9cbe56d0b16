"""The frame matrix, and its low-rank part: the scene under every light that the samples had."""

from dataclasses import dataclass, replace

import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.levels import OUTLIER
from slr_video.scene.camera.pictures import largest_channel
from slr_video.scene.settings import MAX_RANK, TOLERANCE
from slr_video.solver.decompose import solve
from slr_video.solver.imat import slr_imat
from slr_video.solver.settings import SolverSettings

# A change of light is worth a component from this root mean square up, in levels.
FAINTEST = 0.7


@dataclass(frozen=True, eq=False)
class LowRank:
    """The samples' backgrounds are `coefficients` (count, rank) times `basis` (rank, h, w, 3).

    `outliers` marks each sample's cells that are not background.
    """

    basis: Array
    coefficients: Array
    outliers: Array
    iterations: int
    converged: bool


def temporal_components(pictures: Array, faintest: float, most: int) -> Array:
    """(count, rank): the pictures' strongest principal components over time, orthonormal."""
    matrix = pictures.reshape(len(pictures), -1).astype(np.float64)
    energies, vectors = np.linalg.eigh(matrix @ matrix.T)
    rank = min(max(np.count_nonzero(energies > faintest**2 * matrix.size), 1), most)
    return np.ascontiguousarray(vectors[:, ::-1][:, :rank], np.float32)


def fit_low_rank(coarse: Array, start: Array, objects: Array, settings: SolverSettings) -> LowRank:
    """Decompose the samples (count, h, w, 3), given a first guess and the cells that hold objects.

    The frame matrix has one row per sample. The baseline, IALM, takes neither hint.
    """
    count = len(coarse)
    max_rank = settings.max_rank or MAX_RANK
    settings = replace(settings, tolerance=settings.tolerance or TOLERANCE)
    if settings.method == "ialm":
        found = solve(coarse.reshape(count, -1), replace(settings, max_rank=None))
    else:
        known = np.repeat(objects.reshape(count, -1), 3, axis=1)
        # What agrees with the first guess is scene, even while the rank is too low to show it.
        suspect = np.abs(coarse - start).reshape(count, -1) > OUTLIER / 2

        def outliers_among(residual: Array, threshold: float) -> Array:
            return suspect & (np.abs(residual) > max(threshold, OUTLIER))

        found = slr_imat(
            np.where(known, start.reshape(count, -1), coarse.reshape(count, -1)),
            replace(settings, max_rank=max_rank),
            rule=outliers_among,
            start=start.reshape(count, -1),
            smallest=FAINTEST * coarse.size**0.5,
        )
    coefficients = np.full((count, 1), count**-0.5, np.float32)
    if found.rank:
        coefficients = temporal_components(found.low_rank, 0, min(found.rank, max_rank))
    basis = (coefficients.T @ found.low_rank).reshape(-1, *coarse.shape[1:])
    outliers = largest_channel(found.sparse.reshape(count, -1, 3)).reshape(objects.shape) > OUTLIER
    if settings.method != "ialm":
        outliers |= objects
    return LowRank(basis, coefficients, outliers, found.iterations, found.converged)
