"""What C libraries print. Nobody wants to read it, but it is a sign of damage."""

import ctypes
import os
import re
import sys
import tempfile
from contextlib import suppress
from typing import Any

# FFmpeg tells of a picture that it filled in only at this level, "info".
LOG_LEVEL = "32"
# That, or an error, as OpenCV prints them.
COMPLAINT = re.compile(rb"FFMPEG:(00|08|16)\]|concealing")
_libc: Any = None


def catch() -> None:
    """Send descriptors 1 and 2 to a file, and give Python its own ways to the real ones.

    Only for a process that is the program's own.
    """
    global _libc
    with suppress(OSError):
        sys.stderr = os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        # On Windows OpenCV's FFmpeg has its own C runtime, which may not follow such a change.
        if os.name == "posix":
            with tempfile.TemporaryFile() as file:
                sys.stdout = os.fdopen(os.dup(1), "w", errors=sys.stdout.errors)
                os.dup2(file.fileno(), 1)
                os.dup2(file.fileno(), 2)
            os.environ["OPENCV_FFMPEG_LOGLEVEL"] = LOG_LEVEL
            _libc = ctypes.CDLL(None)


def caught() -> bool:
    return _libc is not None


def heard() -> bool:
    """Whether OpenCV's FFmpeg has complained since the last call."""
    _libc.fflush(None)
    if not (written := os.lseek(2, 0, os.SEEK_CUR)):
        return False
    os.lseek(2, 0, os.SEEK_SET)
    text = os.read(2, written)
    os.lseek(2, 0, os.SEEK_SET)
    return COMPLAINT.search(text) is not None
