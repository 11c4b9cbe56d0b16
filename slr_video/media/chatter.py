"""What C libraries write to descriptor 2. Nobody wants to read it, but it is a sign of damage."""

import os
import sys
import tempfile
from contextlib import suppress

_caught = False


def catch() -> None:
    """Send it to a file, and give Python its own way to the real one. For our own processes."""
    global _caught
    with suppress(OSError):
        sys.stderr = os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        with tempfile.TemporaryFile() as file:
            os.dup2(file.fileno(), 2)
        # With a level of its own, OpenCV's FFmpeg would write to standard output instead.
        os.environ.pop("OPENCV_FFMPEG_LOGLEVEL", None)
        # On Windows it has its own C runtime, which may not follow a descriptor that is changed.
        _caught = os.name == "posix"


def caught() -> bool:
    return _caught


def heard() -> bool:
    """Whether anything has been written since the last call."""
    if written := _caught and os.lseek(2, 0, os.SEEK_CUR):
        os.lseek(2, 0, os.SEEK_SET)
    return bool(written)
