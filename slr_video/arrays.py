"""What all rooms share about arrays."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def stacked(parts: Iterator[Array], count: int) -> Array:
    """One array of so many like parts, which are never all held beside it."""
    first = next(parts)
    return np.fromiter(chain([first], parts), (first.dtype, first.shape), count)
