"""Settings of a whole process. Only the command and its workers make them, never the library."""

import contextlib
import ctypes
import gc
import os
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

MIB = 2**20
# glibc's numbers for the sizes from which it gives memory back, and maps a block by itself.
TRIM_THRESHOLD, MMAP_THRESHOLD = -1, -3
# And its number for how many heaps it keeps. What a thread frees in its own, no other can use.
ARENA_MAX = -8
# Taking memory back from the system is slow. So it is given up only by a process of this size, when
# that has grown by this share. The size is read at intervals of so many seconds.
LARGE_PROCESS, GROWTH, INTERVAL = 448 * MIB, 0.02, 0.02

_is_tuned = False
_glibc: Any = None


def silence_libraries() -> None:
    """Discard what C libraries print: damage is reported in the program's own words instead."""
    with contextlib.suppress(OSError):
        sys.stderr = os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)


@contextlib.contextmanager
def loading() -> Iterator[None]:
    """For imports, which make many objects and next to no garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def tune_for_frames() -> None:
    """One thread in each library: the pictures are small, and cores are filled by processes."""
    global _is_tuned
    if _is_tuned:
        return
    _is_tuned = True
    import cv2
    from threadpoolctl import threadpool_limits

    cv2.setNumThreads(1)
    threadpool_limits(1, "blas")
    _tune_allocator()


def _tune_allocator() -> None:
    """Or glibc returns each frame's working memory to the system, as Dask's workers tell it to."""
    global _glibc
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    if not hasattr(library, "malloc_trim"):
        return
    _glibc = library
    _glibc.mallopt(TRIM_THRESHOLD, 64 * MIB)
    _glibc.mallopt(MMAP_THRESHOLD, 32 * MIB)
    _glibc.mallopt(ARENA_MAX, 1)
    threading.Thread(target=_trim_when_large, daemon=True).start()


def release_freed_memory() -> None:
    """glibc keeps the holes between live blocks. Only a process of ours gives them back."""
    if _glibc:
        _glibc.malloc_trim(0)


def _trim_when_large() -> None:
    """A fit's arrays are of so many sizes that they leave as much in holes as they use."""
    import psutil

    with contextlib.suppress(OSError, psutil.Error):
        this, least = psutil.Process(), 0
        while True:
            time.sleep(INTERVAL)
            size = this.memory_info().rss
            if size > max(LARGE_PROCESS, (1 + GROWTH) * least):
                release_freed_memory()
                least = this.memory_info().rss
            least = min(least, size)
