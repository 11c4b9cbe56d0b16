"""The state of an SLR-IMAT iteration, and the operators that Algorithm 1 applies to it."""

import math
from collections.abc import Callable

import numpy as np

from slr_video.arrays import Array
from slr_video.solver.noise import QUARTILES, coloured_edge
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
# Entries in a block of rows that stays in the processor's cache from one operation to the next.
BLOCK = 32_768
# A matrix of this many entries, whose usual ones are above this size, is solved in float32 until
# its misfit is this share of L.
ROUGH_SIZE, ROUGH_SCALE, ROUGH_MISFIT = 100_000, 1e-6, 1e-4
# The misfit falls slowly when a threshold leaves this share of it.
SLOW = 0.6
# Coloured noise is believed only if L's strongest component is this many times its edge.
TOWERS = 4.0


def large_entries(residual: Array, threshold: float) -> Array:
    """The paper's outlier rule: an entry is judged alone, by its size."""
    large: Array = np.abs(residual) > threshold
    return large


class Estimate:
    """The low-rank part L = U diag(s) Vt, the outliers, and the residual R on the other entries.

    Entries that are not `observed` must be zero in Y. They are outliers that are never kept.
    """

    def __init__(
        self, Y: Array, start: Array | None, rule: OutlierRule, seed: int, observed: Array | None
    ) -> None:
        self._given, self._observed, self._rule = Y, observed, rule
        # Another rule sets aside whole regions, for which the statistics of `_pace` do not hold.
        self.scattered = rule is large_entries
        places = Y.size if observed is None else np.flatnonzero(observed)
        self._seen = Y.size if observed is None else int(np.count_nonzero(observed))
        chosen = np.random.default_rng(seed).choice(places, min(SAMPLE_SIZE, self._seen), False)
        self._sample = np.sort(chosen)
        usual = _spread(Y.take(self._sample))
        self.Y = (
            Y.astype(np.float32, copy=False)
            if Y.size >= ROUGH_SIZE and ROUGH_SCALE < usual < 1e6
            else Y
        )
        self.L = np.zeros_like(self.Y) if start is None else start.astype(self.Y.dtype, order="C")
        self.U, self.s, self.Vt = self.Y[:, :0], self.Y[0, :0], self.Y[:0]
        self.R, self._spare = np.empty_like(self.Y), np.zeros_like(self.Y)
        self.kept = np.ones(Y.shape, bool)
        self.share, self.misfit = 1.0, math.inf
        self.coloured = self._threshold = 0.0
        self._coasting = False
        rows = max(BLOCK // Y.shape[1], 1) if self.scattered else len(Y)
        self._blocks = [slice(top, top + rows) for top in range(0, len(Y), rows)]

    @property
    def _eps(self) -> float:
        return float(np.finfo(self.Y.dtype).eps)

    @property
    def rank(self) -> int:
        return len(self.s)

    @property
    def size(self) -> float:
        """The Frobenius norm of L."""
        return float(np.linalg.norm(self.s))

    @property
    def outlier_share(self) -> float:
        return 1 - self.share * self.Y.size / self._seen

    def tamed(self) -> Array:
        """Y without the entries that dwarf the ordinary ones, scaled up for missing ones."""
        limit = GROSS_SPREADS * _spread(self.Y.take(self._sample))
        ordinary = self.Y * ~large_entries(self.Y, limit) if limit else self.Y
        return ordinary if self._observed is None else ordinary * (self.Y.size / self._seen)

    def split(self, threshold: float) -> None:
        """Sort Y - L into outliers and kept residual, at `threshold` or the residual's spread."""
        if self.Y is not self._given and self.misfit < ROUGH_MISFIT * self.size:
            self._sharpen()
        rounding = ROUNDING_ULPS * self._eps * self.size / math.sqrt(max(self.Y.shape))
        spread = _spread(self.Y.take(self._sample) - self.L.take(self._sample))
        self._threshold, squares = max(threshold, spread, rounding), 0.0
        for rows in self._blocks:
            R = np.subtract(self.Y[rows], self.L[rows], out=self.R[rows])
            kept = np.logical_not(self._rule(R, self._threshold), out=self.kept[rows])
            if self._observed is not None:
                kept &= self._observed[rows]
            R *= kept
            squares += float(np.einsum("ij,ij->", R, R))
        self.share = max(int(np.count_nonzero(self.kept)), 1) / self.Y.size
        self.misfit = math.sqrt(squares)
        if self.Y is not self._given and self.exact():
            self.split(threshold)

    def _sharpen(self) -> None:
        """Go on in the type that Y was given in."""
        self.Y = self._given
        self.U, self.s, self.Vt, self._spare = (
            part.astype(self.Y.dtype) for part in (self.U, self.s, self.Vt, self._spare)
        )
        self.L, self.R = (self.U * self.s) @ self.Vt, np.empty_like(self.Y)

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
        for rows in self._blocks:
            X = self._spare[rows]
            X *= -momentum / step
            X += self.R[rows]
            X *= step
            X += self.L[rows]
        return self._spare

    def noise_edge(self) -> float:
        """The largest singular value of `cleaned` that dense noise or rounding would explain."""
        m, n = (max(side - self.rank, 1) for side in self.Y.shape)
        edge = EDGE_MARGIN * (1 / math.sqrt(m) + 1 / math.sqrt(n))
        # In a tiny matrix that exceeds the whole residual, and would bar even a constant.
        edge = min(edge, 0.95) * self.misfit * self._pace()[0]
        return max(edge, self.coloured, ROUNDING_ULPS * self._eps * self.size)

    def measure_noise(self, tau: float, before: float) -> None:
        """Look at the residual's spectrum, if the misfit has hardly fallen since `before`.

        What L still lacks can look like noise too, but then L does not tower above it.
        """
        slow, rough = self.misfit > SLOW * before, self.misfit / math.sqrt(min(self.Y.shape))
        if self.scattered and self.rank and slow and self.s[0] > TOWERS * QUARTILES * rough > tau:
            edge = coloured_edge(self.R, self.rank) * self._pace()[0]
            self.coloured = max(self.coloured, edge * (self.s[0] > TOWERS * edge))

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
        if not self.rank or not self.scattered or self.coloured:
            return
        refitted = False
        observed = np.broadcast_to(True, self.Y.shape) if self._observed is None else self._observed
        for Y, L, kept, seen, basis in (
            (self.Y, self.L, self.kept, observed, self.Vt),
            (self.Y.T, self.L.T, self.kept.T, observed.T, self.U.T),
        ):
            counts = kept.view(np.uint8).sum(axis=1, dtype=np.int32)
            entries = Y.shape[1] if self._observed is None else seen.sum(axis=1)
            usual = self.share * Y.size / self._seen * entries
            locked = np.flatnonzero(counts < LOCKED_SHARE * usual)
            for i in locked[np.argsort(counts[locked])][:MOST_READMITTED]:
                y, at = Y[i][seen[i]], seen[i]
                fit = project(y, basis[:, at], basis @ L[i]) @ basis
                if np.median(np.abs(y - fit[at])) < np.median(np.abs(y - L[i][at])) / 2:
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
        if self.Y is not self._given:
            self._sharpen()
            self.split(self._threshold)
        sparse = np.subtract(self.Y, self.L, out=self._spare)
        sparse[self.kept if self._observed is None else self.kept | ~self._observed] = 0
        noise = float(np.linalg.norm(self.R)) / math.sqrt(self._seen)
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
