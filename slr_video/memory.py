"""Refusing work that cannot fit in memory, and telling the allocators what to keep."""

import contextlib
import ctypes
import gc
import sys
import threading
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from slr_video.errors import InputError

MIB, GIB = 2**20, 2**30
# Address space that loading NumPy, OpenCV and FFmpeg takes. With less, they exit without a word.
LIBRARY_BYTES = 800 * MIB
OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# glibc's numbers for the sizes from which it gives memory back, and maps a block by itself.
TRIM_THRESHOLD, MMAP_THRESHOLD = -1, -3
# And its number for how many heaps it keeps. What a thread frees in its own, no other can use.
ARENA_MAX = -8
# Taking memory back from the system is slow. So during a fit it is given up only by a process of
# this size, when that has grown by this share. The size is read at intervals of so many seconds.
LARGE_PROCESS, GROWTH, INTERVAL = 448 * MIB, 0.02, 0.02


def _group_limits() -> Iterator[int]:
    """Those of this process's control group and of every group above it, in either version."""
    lines = ["0::/", "0:memory:/"]
    with contextlib.suppress(OSError):
        lines += OWN_GROUPS.read_text().splitlines()
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if not controllers or "memory" in controllers.split(","):
            root = GROUPS / ("memory" if controllers else "")
            file, own = "memory.limit_in_bytes" if controllers else "memory.max", Path(name[1:])
            for group in (own, *own.parents):
                with contextlib.suppress(OSError, ValueError):
                    yield int((root / group / file).read_text())


def _address_space() -> int | None:
    """The limit that `ulimit -v` sets."""
    if sys.platform == "linux":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            return limit
    return None


def memory_limit() -> int:
    """The bytes of memory that this process may use."""
    import psutil

    limits = [psutil.virtual_memory().total, *_group_limits()]
    if (space := _address_space()) is not None:
        held = psutil.Process().memory_info()
        limits.append(max(space - held.vms + held.rss, 0))
    return int(min(limits))


def require_memory(needed: int, what: str) -> None:
    """Raise InputError if `what` needs more bytes than there are."""
    if needed > (limit := memory_limit()):
        raise InputError(
            f"{what} needs about {needed / GIB:.1f} GiB of memory, "
            f"and this machine or its limits allow {limit / GIB:.1f} GiB"
        )


def require_address_space() -> None:
    """Call before the libraries are loaded."""
    if (space := _address_space()) is not None and space < LIBRARY_BYTES:
        raise InputError(
            f"there is not enough memory: ulimit -v allows {space // MIB} MiB, "
            f"and the libraries alone need {LIBRARY_BYTES // MIB} MiB"
        )


@cache
def _glibc() -> Any:
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    return library if hasattr(library, "malloc_trim") else None


def keep_freed_memory() -> None:
    """Or glibc returns each frame's working memory to the system, as Dask's workers tell it to."""
    if library := _glibc():
        library.mallopt(TRIM_THRESHOLD, 64 * MIB)
        library.mallopt(MMAP_THRESHOLD, 32 * MIB)
        library.mallopt(ARENA_MAX, 1)


@contextlib.contextmanager
def loading() -> Iterator[None]:
    """For imports in the program's own process. They make many objects, and next to no garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def release_freed_memory() -> None:
    """glibc keeps the holes between live blocks, and over a long clip they add up."""
    if library := _glibc():
        library.malloc_trim(0)


@contextlib.contextmanager
def trimming() -> Iterator[None]:
    """For a fit, whose arrays are of so many sizes that they leave as much in holes as they use."""
    import psutil

    done = threading.Event()

    def watch() -> None:
        with contextlib.suppress(OSError, psutil.Error):
            size, limit = psutil.Process().memory_info, float(LARGE_PROCESS)
            while not done.wait(INTERVAL):
                if size().rss > limit:
                    release_freed_memory()
                    limit = max(LARGE_PROCESS, (1 + GROWTH) * size().rss)

    release_freed_memory()
    try:
        threading.Thread(target=watch, daemon=True).start()
        yield
    finally:
        done.set()
