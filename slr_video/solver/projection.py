"""SLR-IMAT with the subspace held fixed: robust regression under a shrinking threshold."""

import numpy as np

from slr_video.arrays import Array

# Each step halves the threshold, so these span the 8 bits of a video sample.
STEPS = 8
# Residuals within this many medians are never outliers: 2.7 standard deviations of Gaussian noise.
FLOOR_MEDIANS = 4.0
# Damping, relative to the basis's energy, for a direction that the kept entries say nothing about.
RIDGE = 1e-5


def project(Y: Array, basis: Array, start: Array | None = None, *, steps: int = STEPS) -> Array:
    """Coefficients C such that each row of Y is C @ basis apart from sparse outliers.

    Y is (count, n), `basis` is (rank, n), and `start` is a first guess at C (least squares by
    default). Costs O(count n rank^2) a step. Fails where most of a row is outliers.
    """
    rank = len(basis)
    damping = np.diag(RIDGE * np.square(basis).sum(axis=1) + np.finfo(Y.dtype).tiny)
    C = Y @ np.linalg.pinv(basis) if start is None else start
    threshold = None
    for _ in range(steps):
        R = Y - C @ basis
        size = np.abs(R)
        middle = size.shape[1] // 2
        floor = FLOOR_MEDIANS * np.partition(size, middle, axis=1)[:, middle, None]
        threshold = size.max(axis=1, keepdims=True) / 2 if threshold is None else threshold / 2
        weighted = (size <= np.maximum(threshold, floor))[:, None, :] * basis
        gram = (weighted.reshape(-1, basis.shape[1]) @ basis.T).reshape(-1, rank, rank)
        C = C + np.linalg.solve(gram + damping, weighted @ R[:, :, None])[:, :, 0]
    return C
