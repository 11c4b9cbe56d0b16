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
    if len(some) > FEW and sys.platform == "linux":
        folder = os.open(root, os.O_RDONLY)
        try:
            if ctypes.CDLL(None, use_errno=True).syncfs(folder):
                raise OSError(code := ctypes.get_errno(), os.strerror(code))
        finally:
            os.close(folder)
    else:
        # Elsewhere `sync` may return before anything is written.
        for path in _walk(root):
            flush(path, drive=False)
        flush(root)


def _walk(root: Path) -> Iterator[Path]:
    yield root
    with os.scandir(root) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                yield from _walk(Path(entry))
            elif entry.is_file(follow_symlinks=False):
                yield Path(entry)


def flush(path: Path, *, drive: bool = True) -> None:
    """One file, or a folder's list of names. Windows cannot do the latter.

    On macOS `fsync` leaves data in the drive's cache. With `drive`, that is emptied too, which is
    slow and serves every file before it.
    A file that is gone was renamed by another piece, which flushes its own.
    """
    try:
        file = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    except (PermissionError, FileNotFoundError):
        return
    try:
        os.fsync(file)
        if sys.platform == "darwin" and drive:
            import fcntl

            fcntl.fcntl(file, fcntl.F_FULLFSYNC)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOTTY):
            raise
    finally:
        os.close(file)
