"""What a solver returns."""

from dataclasses import dataclass

from slr_video.arrays import Array


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Y = low_rank + sparse + dense noise.

    Attributes:
        low_rank: the low-rank part, of the shape of Y.
        sparse: the outliers, exactly zero elsewhere.
        rank: the rank of `low_rank`.
        iterations: the number of SVD steps taken.
        converged: the iteration came to rest, and the two parts explain Y either to rounding
            or up to noise that lies clearly below the weakest component kept.
        noise: the root mean square of Y - low_rank - sparse.
    """

    low_rank: Array
    sparse: Array
    rank: int
    iterations: int
    converged: bool
    noise: float
