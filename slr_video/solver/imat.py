"""SLR-IMAT (Zarmehi and Marvasti): sparse and low-rank recovery under a shrinking threshold.

docs/algorithm.md gives the reason for each departure from the algorithm as printed.
"""

import math
from collections.abc import Callable

import numpy as np

from slr_video import stopping
from slr_video.arrays import Array
from slr_video.solver.estimate import Estimate, OutlierRule, large_entries
from slr_video.solver.result import Decomposition, Progress
from slr_video.solver.settings import SolverSettings
from slr_video.solver.svd import PartialSVD

SVD = Callable[[Array, int], tuple[Array, Array, Array]]

# The threshold falls again once a step moves L by less than this share of it.
SETTLED_SHARE = 0.25
# With dense noise, L is at rest once a step moves it by less than this share of the noise.
RESTING_SHARE = 2e-3
# Coloured noise leaves L less sure, and it need not be placed so finely.
COLOURED_RESTING_SHARE = 0.03
# A problem is given up when so many thresholds below the noise leave this share of the misfit.
PATIENCE, STALLED = 10, 0.85
# The rank is clear when the weakest component kept is this many times the noise edge.
CLEAR_GAP = 2.0


def slr_imat(
    Y: Array,
    settings: SolverSettings,
    *,
    rule: OutlierRule = large_entries,
    start: Array | None = None,
    smallest: float = 0.0,
    observed: Array | None = None,
    progress: Callable[[Progress], None] = lambda _: None,
    new_svd: Callable[[int], SVD] = PartialSVD,
) -> Decomposition:
    """Algorithm 1, for a finite float matrix Y whose squares do not overflow.

    Args:
        Y: the data, (m, n).
        settings: the paper's parameters.
        rule: says which residuals are outliers.
        start: a first guess at the low-rank part. The threshold then starts from what it
            leaves unexplained, so that the first step does not throw the guess away.
        smallest: singular values below this are of no interest to the caller.
        observed: False at the entries that are missing, which must be zero in Y.
        progress: is told of each threshold.
        new_svd: makes, from a seed, the SVD to use.
    """
    max_rank = min(settings.max_rank or max(1, min(Y.shape) - 1), *Y.shape)
    now = Estimate(Y, start, rule, settings.seed, observed)
    svd = new_svd(settings.seed)
    sigma_1 = float(new_svd(settings.seed)(now.tamed() if start is None else Y - start, 1)[1][0])
    # Entries below tau times this add up to a matrix whose singular values stay below tau.
    entry_scale = 1 / (2 * math.sqrt(max(Y.shape)))
    now.split(settings.beta * sigma_1 * entry_scale)
    steps, at_rest, late_misfits, late_changes = 0, False, [], []
    for k in range(settings.max_outer):
        tau = max(settings.beta * sigma_1 * math.exp(-settings.alpha * k), smallest)
        tau, before = max(tau, now.coloured), now.misfit
        for _ in range(settings.max_inner):
            stopping.check()
            floor = max(now.noise_edge(), smallest)
            U, s, Vt = svd(now.cleaned(), now.rank)
            rank = min(int(np.count_nonzero(s > max(tau, floor))), max_rank)
            change = now.replace(U[:, :rank], s[:rank], Vt[:rank])
            now.split(tau * entry_scale)
            steps += 1
            if change <= SETTLED_SHARE * tau:
                break
        progress(Progress(steps, now.rank, now.misfit / (now.size or now.misfit or 1)))
        if now.exact():
            now.polish()
            return now.result(steps, converged=now.determined())
        resting = (COLOURED_RESTING_SHARE if now.coloured else RESTING_SHARE) * now.misfit
        at_rest = tau <= floor and change <= max(resting, settings.tolerance * now.size)
        at_rest = at_rest or now.misfit <= settings.tolerance * now.size
        if tau <= floor:
            late_misfits.append(now.misfit)
            late_changes.append(change)
        # What `smallest` leaves out holds the misfit up, so shrinking steps count as progress.
        settling = smallest > 0 and not _stalled(late_changes)
        if at_rest or (_stalled(late_misfits) and not settling):
            break
        now.measure_noise(tau, before)
        now.readmit(tau * entry_scale)
    chosen = now.rank == settings.max_rank or smallest > 0
    return now.result(steps, converged=bool(at_rest and (chosen or _clear(now))))


def _stalled(norms: list[float]) -> bool:
    return len(norms) > PATIENCE and norms[-1] > STALLED * norms[-1 - PATIENCE]


def _clear(now: Estimate) -> bool:
    """Whether the split is plain. Above coloured noise there is no gap to look for."""
    if now.rank and now.coloured:
        return now.outlier_share < 0.5
    return bool(now.rank and now.s[-1] > CLEAR_GAP * now.noise_edge() and now.determined())
