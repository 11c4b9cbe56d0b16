"""Several files read as one run of bytes, for a stream that was cut into files at any point."""

import io
import os
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO


class _Concatenated(io.RawIOBase):
    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths, self._starts, self._position = paths, offsets(paths), 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._starts[-1])[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        index = bisect_right(self._starts, self._position) - 1
        if index == len(self._paths):
            return 0
        with self._paths[index].open("rb", buffering=0) as file:
            file.seek(self._position - self._starts[index])
            count = file.readinto(buffer) or 0
        self._position += count
        return count


def offsets(paths: Sequence[Path]) -> list[int]:
    """Where each file starts, and then where the last one ends."""
    return list(accumulate((path.stat().st_size for path in paths), initial=0))


def open_bytes(paths: Sequence[Path]) -> BinaryIO:
    return io.BufferedReader(_Concatenated(paths), 2**16) if paths[1:] else paths[0].open("rb")
