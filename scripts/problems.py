"""The paper's random problems, its measure, and the solvers that are compared on them."""

import contextlib
import io
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from slr_video import decompose
from slr_video.arrays import Array


def problem(
    n: int, rank: int, share: float, seed: int, *, coherent: bool = False
) -> tuple[Array, Array]:
    """L = A B^T with N(0, 1/n) factors, and Y: L with that share of its entries off by one."""
    rng = np.random.default_rng(seed)
    A, B = rng.normal(0, n**-0.5, (2, n, rank))
    L = A @ B.T
    support = rng.permutation(n * n).reshape(n, n) < round(share * n * n)
    return L, L + support * (np.sign(L) if coherent else rng.choice([-1.0, 1.0], (n, n)))


def snr(truth: Array, estimate: Array) -> float:
    """In decibels."""
    error = float(np.linalg.norm(truth - estimate))
    return 20 * math.log10(np.linalg.norm(truth) / error) if error else math.inf


def _pyrpca(Y: Array, rank: int) -> Array:
    from pyrpca import rpca_pcp_ialm

    return np.asarray(rpca_pcp_ialm(Y, 1 / math.sqrt(max(Y.shape)), verbose=False)[0])


def _acc_alt_proj(Y: Array, rank: int, tolerance: float) -> Array:
    """It subtracts column means, which adds one to the rank, so it is told rank + 1. Its default
    first threshold lies above these outliers from 10% up, so that is lowered to its later one."""
    from rpca import RobustPCA

    with contextlib.redirect_stdout(io.StringIO()):
        first = 1 / (2 * Y.size**0.25)
        fitted = RobustPCA(rank + 1, tol=tolerance, beta_init=first, verbose=False).fit(Y)
    return np.asarray(fitted.low_rank_ + fitted.mean_)


# Each takes Y and the true rank, which only AccAltProj uses, and gives the low-rank part.
SOLVERS: dict[str, Callable[[Array, int], Array]] = {
    "slr-imat": lambda Y, rank: decompose(Y).low_rank,
    "ialm": lambda Y, rank: decompose(Y, method="ialm").low_rank,
    "pyrpca": _pyrpca,
    "rpca": partial(_acc_alt_proj, tolerance=1e-5),
    "rpca-exact": partial(_acc_alt_proj, tolerance=1e-14),
}
