"""A lock on a file that exists only while it is needed. A process that dies lets go of it."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import portalocker

from slr_video import stopping


class Lock:
    """Any call may be interrupted: `try_take` and `release` then still leave no file behind."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: BinaryIO | None = None
        self._held = False

    def take(self, meanwhile: Callable[[], None] = lambda: None) -> None:
        """Wait for the lock. `meanwhile` may end the wait, by raising."""
        while not self._take():
            stopping.check()
            meanwhile()
            time.sleep(stopping.POLL)

    def try_take(self) -> bool:
        """Whether the lock is ours, or could be had at once."""
        with suppress(OSError):
            return self._take()
        return False

    def _take(self) -> bool:
        while not self._held:
            self._file = self._file or self._path.open("ab")
            try:
                portalocker.lock(self._file, portalocker.LOCK_EX | portalocker.LOCK_NB)
            except portalocker.AlreadyLocked:
                return False
            except portalocker.LockException as error:
                raise OSError(0, "its file system has no locks") from error
            # The holder before may have removed the file, and a lock on that guards nothing.
            self._held = self._still_names(self._file)
            if not self._held:
                self._close()
        return True

    def _still_names(self, file: BinaryIO) -> bool:
        try:
            return os.path.samestat(os.fstat(file.fileno()), self._path.stat())
        except FileNotFoundError:
            return False

    def release(self) -> None:
        held, self._held = self._held, False
        try:
            if held:
                # Windows removes no open file, and so leaves it to a run that is waiting.
                if os.name == "nt":
                    self._close()
                with suppress(FileNotFoundError, PermissionError):
                    self._path.unlink()
        finally:
            self._close()

    def _close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()
