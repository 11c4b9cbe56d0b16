"""The paper's baseline: the inexact augmented Lagrange multiplier method (Lin, Chen and Ma)."""

import math
from collections.abc import Callable

import numpy as np

from slr_video import stopping
from slr_video.arrays import Array
from slr_video.solver.result import Decomposition, Progress
from slr_video.solver.settings import SolverSettings

# The values that the method's authors use.
TOLERANCE = 1e-7
FIRST_PENALTY = 1.25
PENALTY_GROWTH = 1.5
PENALTY_RANGE = 1e7


def ialm(
    Y: Array, settings: SolverSettings, observed: Array | None, progress: Callable[[Progress], None]
) -> Decomposition:
    """Minimise |L|_* + |E|_1 / sqrt(max(m, n)) subject to L + E = Y, for a non-zero Y.

    Each step costs a full SVD. `converged` says that this convex problem is solved, which gives
    the true parts only when both the rank and the share of outliers are low.
    """
    weight = 1 / math.sqrt(max(Y.shape))
    spectral, size = float(np.linalg.norm(Y, 2)), float(np.linalg.norm(Y))
    tolerance = max(settings.tolerance or TOLERANCE, 10 * float(np.finfo(Y.dtype).eps))
    multiplier = Y / max(spectral, float(np.abs(Y).max()) / weight)
    mu = FIRST_PENALTY / spectral
    largest_mu = mu * PENALTY_RANGE
    L = np.zeros_like(Y)
    steps, gap = 0, math.inf
    while steps < settings.max_outer and gap > tolerance * size:
        stopping.check()
        target = Y + multiplier / mu
        E = target - L
        # A missing entry is an outlier that costs nothing.
        E -= np.clip(E, -weight / mu, weight / mu) * (True if observed is None else observed)
        U, s, Vt = np.linalg.svd(target - E, full_matrices=False)
        rank = min(int(np.count_nonzero(s > 1 / mu)), settings.max_rank or len(s))
        L = (U[:, :rank] * (s[:rank] - 1 / mu)) @ Vt[:rank]
        residual = Y - L - E
        gap = float(np.linalg.norm(residual))
        multiplier += mu * residual
        mu = min(mu * PENALTY_GROWTH, largest_mu)
        steps += 1
        progress(Progress(steps, rank, gap / size))
    E *= True if observed is None else observed
    return Decomposition(L, E, rank, steps, gap <= tolerance * size, gap / math.sqrt(Y.size))
