"""The state of an SLR-IMAT iteration, and the operators that Algorithm 1 applies to it."""

import math
from collections.abc import Callable

import numpy as np

from slr_video.arrays import Array
from slr_video.solver.projection import project
from slr_video.solver.result import Decomposition

# Takes the residual Y - L and the entry threshold; returns True at the outliers.
OutlierRule = Callable[[Array, float], Array]

# Entries from which the residual's spread is estimated.
SAMPLE_SIZE = 8192
# Residuals within this many medians are never outliers: 3.4 standard deviations of Gaussian noise.
FLOOR_MEDIANS = 5.0
# Entries this many times larger again do not count towards the first threshold.
GROSS_SPREADS = 4.0
# A singular value counts as noise up to this many times the largest that noise should give.
EDGE_MARGIN = 1.1
# A step diverges from 2 (1 + momentum) up.
LONGEST_STEP = 1.7
MOST_MOMENTUM = 0.8
# A misfit of this many units in the last place is rounding.
ROUNDING_ULPS = 16
# A row or column is locked out when it keeps under this share of what the average one keeps.
LOCKED_SHARE = 0.6
# Rows refitted at one threshold, worst first: this bounds the cost when many are truly corrupt.
MOST_READMITTED = 64


def large_entries(residual: Array, threshold: float) -> Array:
    """The paper's outlier rule: an entry is judged alone, by its size."""
    return (residual > threshold) | (residual < -threshold)


class Estimate:
    """The low-rank part L = U diag(s) Vt, the outliers, and the residual R on the other entries."""

    def __init__(self, Y: Array, start: Array | None, rule: OutlierRule, seed: int) -> None:
        self.Y = Y
        self.L = np.zeros_like(Y) if start is None else start.astype(Y.dtype, order="C")
        self.U, self.s, self.Vt = Y[:, :0], Y[0, :0], Y[:0]
        self.R = np.empty_like(Y)
        self.kept = np.ones(Y.shape, bool)
        self.share = 1.0
        self.misfit = math.inf
        self._spare = np.zeros_like(Y)
        self._coasting = False
        self._rule = rule
        # Another rule sets aside whole regions, for which the statistics of `_pace` do not hold.
        self.scattered = rule is large_entries
        self._eps = float(np.finfo(Y.dtype).eps)
        count = min(SAMPLE_SIZE, Y.size)
        self._sample = np.sort(np.random.default_rng(seed).choice(Y.size, count, replace=False))

    @property
    def rank(self) -> int:
        return len(self.s)

    @property
    def size(self) -> float:
        """The Frobenius norm of L."""
        return float(np.linalg.norm(self.s))

    def tamed(self) -> Array:
        """Y without the entries that dwarf the ordinary ones; all of Y if most of it is zero."""
        limit = GROSS_SPREADS * _spread(self.Y.ravel()[self._sample])
        return self.Y * ~large_entries(self.Y, limit) if limit else self.Y

    def split(self, threshold: float) -> None:
        """Sort Y - L into outliers and kept residual, at `threshold` or the residual's spread."""
        np.subtract(self.Y, self.L, out=self.R)
        rounding = ROUNDING_ULPS * self._eps * self.size / math.sqrt(max(self.Y.shape))
        threshold = max(threshold, _spread(self.R.ravel()[self._sample]), rounding)
        self.kept = ~self._rule(self.R, threshold)
        self.R *= self.kept
        self.share = max(int(np.count_nonzero(self.kept)), 1) / self.Y.size
        self.misfit = float(np.linalg.norm(self.R))

    def _pace(self) -> tuple[float, float]:
        """The step and momentum that are fastest when the kept entries lie at random."""
        kept, free = self.share, min(freedom(self.Y, self.rank) / self.Y.size, 0.9)
        if kept == 1 or not self.scattered:
            return 1.0, 0.0
        momentum = min(free * (1 - kept) / (kept * (1 - free)), MOST_MOMENTUM) * self._coasting
        step = 1 / (kept * (1 - free * self._coasting))
        return min(step, LONGEST_STEP * (1 + momentum)), momentum

    def cleaned(self) -> Array:
        """Y - E, with the kept residual scaled up to stand in for the entries set aside."""
        step, momentum = self._pace()
        X = self._spare
        X *= -momentum / step
        X += self.R
        X *= step
        X += self.L
        return X

    def noise_edge(self) -> float:
        """The largest singular value of `cleaned` that dense noise or rounding would explain."""
        m, n = (max(side - self.rank, 1) for side in self.Y.shape)
        edge = EDGE_MARGIN * (1 / math.sqrt(m) + 1 / math.sqrt(n))
        # In a tiny matrix that exceeds the whole residual, and would bar even a constant.
        edge = min(edge, 0.95) * self.misfit * self._pace()[0]
        return max(edge, ROUNDING_ULPS * self._eps * self.size)

    def replace(self, U: Array, s: Array, Vt: Array) -> float:
        """Make U diag(s) Vt the low-rank part; return how far that moves it."""
        self._coasting = len(s) == self.rank
        self.U, self.s, self.Vt = U, s, Vt
        np.matmul(U * s, Vt, out=self._spare)
        self.L, self._spare = self._spare, self.L
        self._spare -= self.L
        return float(np.linalg.norm(self._spare))

    def exact(self) -> bool:
        """Whether L explains the kept entries to rounding."""
        return self.misfit <= ROUNDING_ULPS * self._eps * self.size

    def determined(self) -> bool:
        """Whether the kept entries pin L down, as a whole and in every row and column."""
        if self.share == 1:
            return True
        fewest = min(self.kept.sum(axis=axis).min() for axis in (0, 1))
        return bool(fewest > self.rank) and self.share * self.Y.size > freedom(self.Y, self.rank)

    def readmit(self, threshold: float) -> None:
        """Refit rows and columns that were written off as outliers before L had reached them."""
        if not self.rank or not self.scattered:
            return
        refitted = False
        for Y, L, kept, basis in (
            (self.Y, self.L, self.kept, self.Vt),
            (self.Y.T, self.L.T, self.kept.T, self.U.T),
        ):
            counts = kept.sum(axis=1, dtype=np.int32)
            locked = np.flatnonzero(counts < LOCKED_SHARE * self.share * Y.shape[1])
            for i in locked[np.argsort(counts[locked])][:MOST_READMITTED]:
                fit = project(Y[i], basis, basis @ L[i]) @ basis
                if np.median(np.abs(Y[i] - fit)) < np.median(np.abs(Y[i] - L[i])) / 2:
                    L[i], refitted = fit, True
        if refitted:
            self.split(threshold)

    def polish(self) -> None:
        """Remove the SVD's own rounding, by steps along L's tangent space that rebuild nothing."""
        for _ in range(3):
            left = self.U.T @ self.R
            right = self.R @ self.Vt.T - self.U @ (left @ self.Vt.T)
            step = min(1 / self.share, LONGEST_STEP)
            self.L += np.hstack([self.U, right]) @ (step * np.vstack([left, self.Vt]))
            np.subtract(self.Y, self.L, out=self.R)
            self.R *= self.kept

    def result(self, iterations: int, *, converged: bool) -> Decomposition:
        sparse = np.subtract(self.Y, self.L, out=self._spare)
        sparse[self.kept] = 0
        noise = float(np.linalg.norm(self.R)) / math.sqrt(self.Y.size)
        return Decomposition(self.L, sparse, self.rank, iterations, converged, noise)


def freedom(Y: Array, rank: int) -> int:
    """How many numbers it takes to write down a matrix of Y's shape and this rank."""
    return rank * (sum(Y.shape) - rank)


def _spread(residuals: Array) -> float:
    """The size up to which residuals are ordinary: a multiple of the median of those below it.

    Growing from the lower quartile keeps this sound when half the entries are outliers.
    """
    sizes = np.sort(np.abs(residuals))
    limit = FLOOR_MEDIANS * sizes[len(sizes) // 4]
    for _ in range(4):
        limit = FLOOR_MEDIANS * sizes[np.searchsorted(sizes, limit, side="right") // 2]
    return float(limit)
