"""Order statistics without NumPy's wrappers, which on small arrays cost more than the sorting."""

import numpy as np

from slr_video.arrays import Array


def quantile(values: Array, share: float) -> float:
    """The value that this share of them lie below."""
    ordered, place = values.flatten(), int(share * values.size)
    ordered.partition(place)
    return float(ordered[place])


def median(values: Array) -> float:
    return quantile(values, 0.5)


def medians(values: Array, axis: int) -> Array:
    """The upper median along an axis."""
    middle: Array = np.sort(values, axis).take(values.shape[axis] // 2, axis)
    return middle
