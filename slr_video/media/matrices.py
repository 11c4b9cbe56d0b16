"""Matrices in .npy and .mat files. Nothing here ever unpickles."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np

from slr_video.arrays import Array
from slr_video.errors import InputError

# Takes a shape and a type, and raises if such a matrix must not be loaded.
Check = Callable[[tuple[int, ...], np.dtype], None]

# Bytes in one matrix, less room for its header.
LARGEST_MAT = 2**32 - 256
MATLAB_TYPES = {"double": "f8", "single": "f4", "logical": "?", "sparse": "f8"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def read_matrix(path: Path, variable: str | None, check: Callable[..., None]) -> tuple[Array, str]:
    """The matrix and its format, "npy" or "mat", told by the file's content.

    `check` is a Check that takes the format first.
    """
    with path.open("rb") as file:
        head = file.read(128)
    if not head:
        raise InputError("the file is empty")
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        if variable:
            raise InputError("a .npy file holds one array, so --variable does not apply")
        return _read_npy(path, partial(check, "npy")), "npy"
    if head.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError("MATLAB 7.3 (HDF5) files cannot be read; save it again with -v7")
    if head.startswith(b"MATLAB") or path.suffix.lower() == ".mat":
        return _read_mat(path, variable, partial(check, "mat")), "mat"
    raise InputError("not a .npy or .mat file")


def _read_npy(path: Path, check: Check) -> Array:
    npy = np.lib.format
    with path.open("rb") as file, _damage_as("the .npy file is damaged or cut short"):
        old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
        if dtype.hasobject:
            raise InputError("the array holds Python objects, which are never unpickled")
        check(shape, dtype)
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


@contextmanager
def _damage_as(message: str) -> Iterator[None]:
    """The parsers raise errors of almost any kind at a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(message) from error


def _read_mat(path: Path, variable: str | None, check: Check) -> Array:
    import scipy.io
    import scipy.sparse

    with _damage_as("the .mat file is damaged, or not a MATLAB file"):
        contents = {name: (shape, kind) for name, shape, kind in _variables(path)}
        name = _choose(contents, variable)
        shape, kind = contents[name]
        check(shape, np.dtype(MATLAB_TYPES[kind]))
        matrix = scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name]
    return np.asarray(matrix.toarray() if scipy.sparse.issparse(matrix) else matrix)


def _variables(path: Path) -> list[tuple[str, tuple[int, ...], str]]:
    """SciPy cannot list a file that holds a MATLAB object, such as a string: leave those out."""
    import scipy.io.matlab

    with suppress(TypeError):
        return list(scipy.io.whosmat(path, False))
    found = []
    with path.open("rb") as file:
        for _, alone in scipy.io.matlab.varmats_from_mat(file):
            with suppress(TypeError):
                found += scipy.io.whosmat(alone)
    return found


def _choose(contents: dict[str, tuple[tuple[int, ...], str]], variable: str | None) -> str:
    numeric = [name for name, (_, kind) in contents.items() if kind in MATLAB_TYPES]
    if variable is not None:
        if variable not in numeric:
            raise InputError(f"no numeric variable {variable!r}; there are: {', '.join(numeric)}")
        return variable
    # MATLAB stores scalars and vectors as matrices too; they are not what the user means.
    candidates = [name for name in numeric if min(contents[name][0]) > 1] or numeric
    if not candidates:
        raise InputError("the file holds no numeric matrix")
    if len(candidates) > 1:
        names = ", ".join(candidates)
        raise InputError(f"the file holds several matrices ({names}); choose one with --variable")
    return candidates[0]


def check_writable(shape: tuple[int, ...], dtype: np.dtype, format: str) -> None:
    """Refuse results that the format cannot hold, before they are worked out."""
    if format == "mat" and math.prod(shape) * dtype.itemsize >= LARGEST_MAT:
        raise InputError("a .mat file holds no matrix of 4 GiB or more; use --format npy")


def write_matrices(folder: Path, matrices: dict[str, Array], format: str) -> None:
    """One file per matrix, named after it."""
    for name, matrix in matrices.items():
        if format == "npy":
            np.save(folder / f"{name}.npy", matrix, allow_pickle=False)
        else:
            import scipy.io

            scipy.io.savemat(folder / f"{name}.mat", {name: matrix})
