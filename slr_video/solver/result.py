"""What a solver returns."""

from dataclasses import dataclass
from typing import NamedTuple

from slr_video.arrays import Array


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Y = low_rank + sparse + dense noise.

    Attributes:
        low_rank: the low-rank part, of the shape of Y.
        sparse: the outliers, exactly zero elsewhere and where entries are missing.
        rank: the rank of `low_rank`.
        iterations: the number of SVD steps taken.
        converged: the iteration came to rest, and the two parts explain Y either to rounding
            or up to noise that lies clearly below the components kept.
        noise: the root mean square of Y - low_rank - sparse, over the observed entries.
        warnings: names rows and columns with too few entries to be filled in.
    """

    low_rank: Array
    sparse: Array
    rank: int
    iterations: int
    converged: bool
    noise: float
    warnings: tuple[str, ...] = ()


class Progress(NamedTuple):
    """How far a solver has come. `misfit` is the kept residual's norm, as a share of L's."""

    iterations: int
    rank: int
    misfit: float
