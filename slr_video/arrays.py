"""What all rooms share about arrays."""

from collections.abc import Iterator
from itertools import chain
from math import ceil, floor
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def stacked(parts: Iterator[Array], count: int) -> Array:
    """One array of so many like parts, which are never all held beside it."""
    first = next(parts)
    return np.fromiter(chain([first], parts), (first.dtype, first.shape), count)


def quantile(values: Array, share: float) -> Array:
    """Along the last axis. NumPy sorts small arrays several times as fast as it partitions them."""
    ordered, place = np.sort(values), share * (values.shape[-1] - 1)
    low, high = ordered[..., floor(place)], ordered[..., ceil(place)]
    return low * (1 - place % 1) + high * (place % 1)
