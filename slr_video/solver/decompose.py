"""The public solver: checks a matrix, scales it, and hands it to a method."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.memory import require_memory
from slr_video.solver.estimate import freedom
from slr_video.solver.ialm import ialm
from slr_video.solver.imat import slr_imat
from slr_video.solver.result import Decomposition, Progress
from slr_video.solver.settings import Method, SolverSettings
from slr_video.solver.units import in_any_units

# Arrays of Y's size that a method holds at its peak, Y included.
WORKING_COPIES = {"slr-imat": 7, "ialm": 12}
# Up to this many rows or columns, all singular values cost less than the iteration does.
NARROW = 128
# A warning names this many rows or columns.
NAMED = 10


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
    observed: ArrayLike | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Decomposition:
    """Split a matrix into a low-rank part and sparse outliers, finding the rank itself.

    Assumes that outliers are scattered, and fewer than half of each row and column. A step
    costs O(m n rank). Check `converged`: it is False when no clear split was found.

    Args:
        Y: a real, finite 2-D array, left unchanged, or (time, height, width), whose parts come
            back in that shape. float32 is solved in float32, all else in float64. Scaling Y
            scales the result, and its columns or its rows may be in unlike units.
        method: "slr-imat", or "ialm" for the paper's baseline.
        max_rank: a cap on the rank, for data that is only roughly low-rank.
        alpha: how fast the threshold falls. Higher is quicker and less safe.
        beta: the first threshold, as a multiple of the largest singular value.
        max_outer: the most thresholds to try (for IALM, the most steps).
        max_inner: the most steps at one threshold. Higher helps at very high rank.
        tolerance: stop at this relative misfit; 0 goes on to rounding (for IALM, to 1e-7).
        seed: seeds the randomized SVD.
        observed: booleans of Y's shape. Where it is false, Y may hold anything, NaN too:
            `low_rank` fills those entries in. A row or column with too few gets a warning.
        progress: called after each threshold with the iterations so far, the rank and the
            relative misfit. Raise from it to stop.

    Raises:
        InputError: Y is not such an array, or will not fit in memory.
        OptionError: an option is out of range.
    """
    settings = SolverSettings(method, max_rank, alpha, beta, max_outer, max_inner, tolerance, seed)
    result = solve(Y, settings, observed, progress)
    for text in result.warnings:
        warnings.warn(text, stacklevel=2)
    return result


def solve(
    Y: ArrayLike,
    settings: SolverSettings,
    observed: ArrayLike | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Decomposition:
    """`decompose`, with its options as one object."""
    matrix, tell = _checked(Y, settings.method, observed), progress or (lambda _: None)
    seen = None if observed is None else _checked_mask(observed, matrix.shape)
    if matrix.ndim == 3:
        by_time = None if seen is None else seen.reshape(len(seen), -1)
        flat = solve(matrix.reshape(len(matrix), -1), settings, by_time, progress)
        low_rank, sparse = (part.reshape(matrix.shape) for part in (flat.low_rank, flat.sparse))
        return dataclasses.replace(flat, low_rank=low_rank, sparse=sparse)
    matrix = matrix if seen is None else np.where(seen, matrix, 0)
    peak = float(np.maximum(matrix.max(), -matrix.min()))
    if not math.isfinite(peak):
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        kind = "NaN" if np.isnan(matrix[row, column]) else "infinity"
        hint = "; for missing entries, use --missing or observed=" * (kind == "NaN")
        raise InputError(f"the matrix holds {kind}, first at index [{row}, {column}]{hint}")
    if peak == 0:
        return Decomposition(np.zeros_like(matrix), np.zeros_like(matrix), 0, 0, True, 0.0)
    # A power of two rescales without rounding, and keeps squares within the float's range.
    exponent = math.frexp(peak)[1]
    matrix = np.ldexp(matrix, -exponent, order="C")

    def by_method(Y: Array) -> Decomposition:
        if settings.method == "ialm":
            return ialm(Y, settings, seen, tell)
        found = slr_imat(Y, settings, observed=seen, progress=tell)
        return _or_plainly_low_rank(Y, found, settings.max_rank) if seen is None else found

    result = in_any_units(matrix, seen, by_method)
    for part in (result.low_rank, result.sparse):
        np.ldexp(part, exponent, out=part)
    thin = () if seen is None else tuple(_thin_lines(seen, result.rank))
    return dataclasses.replace(result, noise=math.ldexp(result.noise, exponent), warnings=thin)


def _checked_mask(observed: ArrayLike, shape: tuple[int, ...]) -> Array | None:
    """None if every entry is observed."""
    try:
        mask = np.asarray(observed)
    except ValueError as error:
        raise InputError("observed's rows differ in length") from error
    if mask.shape != shape:
        raise InputError(f"observed has the shape {mask.shape}, but the matrix has {shape}")
    if mask.dtype.kind not in "biuf" or (mask.dtype != bool and not np.isin(mask, (0, 1)).all()):
        raise InputError("observed must hold only true and false, or 1 and 0")
    if not mask.any():
        raise InputError("every entry of the matrix is missing")
    return None if mask.all() else np.ascontiguousarray(mask, bool)


def _thin_lines(observed: Array, rank: int) -> Iterator[str]:
    for name, axis in (("row", 1), ("column", 0)):
        if len(thin := np.flatnonzero(observed.sum(axis=axis) <= rank)):
            listed = ", ".join(map(str, thin[:NAMED])) + f" and {len(thin) - NAMED} more" * (
                len(thin) > NAMED
            )
            yield (
                f"too few entries for rank {rank} in {name}{'s' * (len(thin) > 1)} {listed} "
                "(counted from 0): what is filled in there is a guess"
            )


def check_size(shape: tuple[int, ...], dtype: np.dtype, method: Method) -> None:
    """Refuse a matrix by its shape and type alone, so that a file need not be loaded first."""
    if dtype.kind == "c":
        raise InputError("the matrix holds complex values; only real ones can be decomposed")
    if dtype.kind not in "biuf":
        raise InputError(f"the matrix must hold numbers, not {dtype}")
    if len(shape) not in (2, 3) or 0 in shape:
        raise InputError(
            f"the matrix must be 2-D, or time x height x width, and not empty; its shape is {shape}"
        )
    needed = math.prod(shape) * float_type(dtype).itemsize * WORKING_COPIES[method]
    require_memory(needed, f"a {' x '.join(map(str, shape))} matrix")


def float_type(dtype: np.dtype) -> np.dtype:
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def _checked(Y: ArrayLike, method: Method, observed: ArrayLike | None) -> Array:
    if np.ma.is_masked(Y) and observed is None:
        raise InputError("the matrix has masked entries; pass observed=~Y.mask")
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
    # A matrix has no lower rank than a part of it, and a noisy one shows that in a small part.
    part = Y[:: -(-len(Y) // (4 * min(Y.shape))), :: -(-Y.shape[1] // (4 * min(Y.shape)))]
    if part.size < Y.size and np.linalg.matrix_rank(part) == min(Y.shape) > 1:
        return found
    s = np.linalg.svd(Y, compute_uv=False)
    rank = int(np.count_nonzero(s > s[0] * np.finfo(Y.dtype).eps * 4 * math.sqrt(max(Y.shape))))
    if rank > min(max_rank or rank, max(1, 2 * min(Y.shape) // 3)):
        return found
    # An outlier takes two numbers to write down: its place and its value.
    if exact and freedom(Y, rank) >= freedom(Y, found.rank) + 2 * np.count_nonzero(found.sparse):
        return found
    return Decomposition(Y, np.zeros_like(Y), rank, found.iterations, True, 0.0)
