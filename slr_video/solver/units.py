"""Matrices whose columns, or rows, are in unlike units, such as those of different sensors.

The solver has one threshold and one noise level for all entries. The loudest columns would then
pass for outliers, and the quietest for noise. Scaling a column changes neither rank nor sparsity.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from slr_video.arrays import Array
from slr_video.solver.result import Decomposition

# Units are unlike if the largest lines are this many times the smallest, both in their values and
# in what a plain split leaves of them. So many of the smallest are passed over, as nearly dead.
UNLIKE, PASSED_OVER = 8.0, 0.1
# A line's size is judged by at most this many entries, and by no fewer than the second number.
MOST_ENTRIES, FEWEST_ENTRIES = 500, 12


def in_any_units(
    Y: Array, observed: Array | None, solve: Callable[[Array], Decomposition]
) -> Decomposition:
    """Y's plain split, or that of Y with its lines scaled alike if their units spoil that."""
    plain = solve(Y)
    rounding = 100 * np.finfo(Y.dtype).eps
    if plain.converged and plain.noise <= rounding * np.linalg.norm(Y) / np.sqrt(Y.size):
        return plain
    axes = [axis for axis in (0, 1) if Y.shape[axis] >= FEWEST_ENTRIES]
    sizes = {axis: _sizes(Y, observed, axis) for axis in axes}
    axis = max(axes, key=lambda axis: _spread(sizes[axis]), default=None)
    if axis is None or _spread(sizes[axis]) < UNLIKE:
        return plain
    if _spread(_sizes(Y - plain.low_rank, observed, axis)) < UNLIKE:
        return plain
    del plain

    scales = sizes[axis]
    found = solve(Y / scales)
    # An offset, as in a pressure, says nothing of the unit. What is left after a split does.
    noise = _sizes(Y / scales - found.low_rank, observed, axis)
    if found.noise > rounding and _spread(noise) > 2:
        scales = scales * noise / np.median(noise)
        found = solve(Y / scales)
    low_rank, sparse = found.low_rank * scales, found.sparse * scales
    left = Y - low_rank - sparse
    left = left if observed is None else left[observed]
    noise_level = float(np.linalg.norm(left) / np.sqrt(left.size))
    return dataclasses.replace(found, low_rank=low_rank, sparse=sparse, noise=noise_level)


def _sizes(Y: Array, observed: Array | None, axis: int) -> Array:
    """The median magnitude along an axis. A line that is mostly zero gets the usual one."""
    chosen = np.arange(0, Y.shape[axis], Y.shape[axis] // MOST_ENTRIES + 1)
    magnitudes = np.abs(Y.take(chosen, axis))
    if observed is not None:
        magnitudes = np.ma.masked_array(magnitudes, ~observed.take(chosen, axis))
    sizes = np.ma.filled(np.ma.median(magnitudes, axis, keepdims=True), 0)
    usual = np.median(sizes[sizes > 0]) if sizes.any() else 1
    return np.where(sizes > 0, sizes, usual).astype(Y.dtype)


def _spread(sizes: Array) -> float:
    return float(sizes.max() / np.quantile(sizes, PASSED_OVER))
