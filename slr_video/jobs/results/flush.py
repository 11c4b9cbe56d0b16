"""Forcing files to disk, so that a result that is called finished survives a power cut."""

import ctypes
import errno
import os
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

# With more files than this, one call for the whole file system is quicker than one for each.
FEW = 32


def flush_tree(root: Path) -> None:
    some = list(islice(_walk(root), FEW + 1))
    if len(some) <= FEW:
        for path in some:
            flush(path)
    elif sys.platform == "win32":
        for path in _walk(root):
            flush(path)
    elif sys.platform == "linux":
        folder = os.open(root, os.O_RDONLY)
        try:
            if ctypes.CDLL(None, use_errno=True).syncfs(folder):
                raise OSError(code := ctypes.get_errno(), os.strerror(code))
        finally:
            os.close(folder)
    else:
        os.sync()


def _walk(root: Path) -> Iterator[Path]:
    yield root
    with os.scandir(root) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                yield from _walk(Path(entry))
            elif entry.is_file(follow_symlinks=False):
                yield Path(entry)


def flush(path: Path) -> None:
    """One file, or a folder's list of names. Not every system can do the latter.

    A file that is gone was renamed by another piece, which flushes its own.
    """
    try:
        file = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    except (PermissionError, FileNotFoundError):
        return
    try:
        os.fsync(file)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(file)
