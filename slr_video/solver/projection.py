"""SLR-IMAT with the subspace held fixed: robust regression under a shrinking threshold."""

import numpy as np

from slr_video.arrays import Array

# Each step halves the threshold.
STEPS = 8
# Residuals within this many medians are never outliers: 2.7 standard deviations of Gaussian noise.
FLOOR_MEDIANS = 4.0


def project(
    y: Array,
    basis: Array,
    start: Array,
    *,
    thresholds: tuple[float, ...] | None = None,
    damping: float = 1e-5,
) -> Array:
    """Coefficients c such that y is c @ basis apart from sparse outliers.

    Args:
        y: the data, (n,).
        basis: (rank, n).
        start: a first guess at c.
        thresholds: the entry threshold of each step. By default it halves from the largest
            residual down to the residual's spread, which assumes that most of y is clean.
        damping: holds c near `start`, as firmly as this share of y would.
    """
    hold = np.diag(damping * np.square(basis).sum(axis=1) + np.finfo(y.dtype).tiny)
    c, threshold = start, np.inf
    for step in range(len(thresholds) if thresholds else STEPS):
        residual = y - c @ basis
        size = np.abs(residual)
        if thresholds:
            threshold = thresholds[step]
        else:
            threshold = max(min(threshold, size.max()) / 2, FLOOR_MEDIANS * np.median(size))
        kept = basis * (size <= threshold)
        c = c + np.linalg.solve(kept @ basis.T + hold, kept @ residual + hold @ (start - c))
    return c
