"""A lock on a file that exists only while it is needed. A process that dies lets go of it."""

import fcntl
import os
from pathlib import Path
from typing import BinaryIO


class Lock:
    """Any call may be interrupted: `try_take` and `release` then still leave no file behind."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: BinaryIO | None = None
        self._held = False

    def take(self) -> None:
        """Wait for the lock."""
        self._take(fcntl.LOCK_EX)

    def try_take(self) -> bool:
        """Whether the lock is ours, or could be had at once."""
        try:
            self._take(fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
        return True

    def _take(self, how: int) -> None:
        while not self._held:
            self._file = self._file or self._path.open("ab")
            fcntl.flock(self._file, how)
            # The holder before may have removed the file, and a lock on that guards nothing.
            self._held = self._still_names(self._file)
            if not self._held:
                self._close()

    def _still_names(self, file: BinaryIO) -> bool:
        try:
            return os.path.samestat(os.fstat(file.fileno()), self._path.stat())
        except FileNotFoundError:
            return False

    def release(self) -> None:
        held, self._held = self._held, False
        try:
            if held:
                self._path.unlink(missing_ok=True)
        finally:
            self._close()

    def _close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()
