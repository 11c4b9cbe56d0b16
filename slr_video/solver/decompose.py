"""The public solver: checks a matrix, scales it, and hands it to a method."""

import dataclasses
import math

import numpy as np
from numpy.typing import ArrayLike

from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.memory import require_memory
from slr_video.solver.estimate import freedom
from slr_video.solver.ialm import ialm
from slr_video.solver.imat import slr_imat
from slr_video.solver.result import Decomposition
from slr_video.solver.settings import Method, SolverSettings

# Arrays of Y's size that a method holds at its peak, Y included.
WORKING_COPIES = {"slr-imat": 7, "ialm": 12}
# Up to this many rows or columns, all singular values cost less than the iteration does.
NARROW = 128


def decompose(
    Y: ArrayLike,
    *,
    method: Method = SolverSettings.method,
    max_rank: int | None = SolverSettings.max_rank,
    alpha: float = SolverSettings.alpha,
    beta: float = SolverSettings.beta,
    max_outer: int = SolverSettings.max_outer,
    max_inner: int = SolverSettings.max_inner,
    tolerance: float = SolverSettings.tolerance,
    seed: int = SolverSettings.seed,
) -> Decomposition:
    """Split a matrix into a low-rank part and sparse outliers, finding the rank itself.

    Assumes that outliers are scattered, and fewer than half of each row and column. A step
    costs O(m n rank). Check `converged`: it is False when no clear split was found.

    Args:
        Y: a real, finite 2-D array, left unchanged. float32 is solved in float32, all else in
            float64. Scaling Y scales the result.
        method: "slr-imat", or "ialm" for the paper's baseline.
        max_rank: a cap on the rank, for data that is only roughly low-rank.
        alpha: how fast the threshold falls. Higher is quicker and less safe.
        beta: the first threshold, as a multiple of the largest singular value.
        max_outer: the most thresholds to try (for IALM, the most steps).
        max_inner: the most steps at one threshold. Higher helps at very high rank.
        tolerance: stop at this relative misfit; 0 goes on to rounding (for IALM, to 1e-7).
        seed: seeds the randomized SVD.

    Raises:
        InputError: Y is not such an array, or will not fit in memory.
        OptionError: an option is out of range.
    """
    settings = SolverSettings(method, max_rank, alpha, beta, max_outer, max_inner, tolerance, seed)
    return solve(Y, settings)


def solve(Y: ArrayLike, settings: SolverSettings) -> Decomposition:
    """`decompose`, with its options as one object."""
    matrix = _checked(Y, settings.method)
    peak = float(np.maximum(matrix.max(), -matrix.min()))
    if not math.isfinite(peak):
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        kind = "NaN" if np.isnan(matrix[row, column]) else "infinity"
        raise InputError(f"the matrix holds {kind}, first at index [{row}, {column}]")
    if peak == 0:
        return Decomposition(np.zeros_like(matrix), np.zeros_like(matrix), 0, 0, True, 0.0)
    # A power of two rescales without rounding, and keeps squares within the float's range.
    exponent = math.frexp(peak)[1]
    matrix = np.ldexp(matrix, -exponent, order="C")
    if settings.method == "ialm":
        result = ialm(matrix, settings)
    else:
        result = _or_plainly_low_rank(matrix, slr_imat(matrix, settings), settings.max_rank)
    for part in (result.low_rank, result.sparse):
        np.ldexp(part, exponent, out=part)
    return dataclasses.replace(result, noise=math.ldexp(result.noise, exponent))


def check_size(shape: tuple[int, ...], dtype: np.dtype, method: Method) -> None:
    """Refuse a matrix by its shape and type alone, so that a file need not be loaded first."""
    if dtype.kind == "c":
        raise InputError("the matrix holds complex values; only real ones can be decomposed")
    if dtype.kind not in "biuf":
        raise InputError(f"the matrix must hold numbers, not {dtype}")
    if len(shape) != 2 or 0 in shape:
        raise InputError(f"the matrix must be 2-D and not empty, but its shape is {shape}")
    needed = math.prod(shape) * float_type(dtype).itemsize * WORKING_COPIES[method]
    require_memory(needed, f"a {shape[0]} x {shape[1]} matrix")


def float_type(dtype: np.dtype) -> np.dtype:
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def _checked(Y: ArrayLike, method: Method) -> Array:
    if np.ma.is_masked(Y):
        raise InputError("the matrix has masked entries; fill them in first")
    try:
        matrix = np.asarray(Y)
    except ValueError as error:
        raise InputError("the matrix's rows differ in length") from error
    check_size(matrix.shape, matrix.dtype, method)
    return matrix.astype(float_type(matrix.dtype), copy=False)


def _or_plainly_low_rank(Y: Array, found: Decomposition, max_rank: int | None) -> Decomposition:
    """`found`, unless Y with no outliers at all is the simpler exact account.

    The iteration tells outliers by statistics, which say little in a tiny or very uneven matrix.
    """
    rounding = 100 * np.finfo(Y.dtype).eps * np.linalg.norm(Y) / math.sqrt(Y.size)
    exact = found.converged and found.noise <= rounding
    if exact and min(Y.shape) > NARROW:
        return found
    s = np.linalg.svd(Y, compute_uv=False)
    rank = int(np.count_nonzero(s > s[0] * np.finfo(Y.dtype).eps * 4 * math.sqrt(max(Y.shape))))
    if rank > min(max_rank or rank, max(1, 2 * min(Y.shape) // 3)):
        return found
    # An outlier takes two numbers to write down: its place and its value.
    if exact and freedom(Y, rank) >= freedom(Y, found.rank) + 2 * np.count_nonzero(found.sparse):
        return found
    return Decomposition(Y, np.zeros_like(Y), rank, found.iterations, True, 0.0)
