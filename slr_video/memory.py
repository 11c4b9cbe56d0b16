"""Refusing work that cannot fit in memory, and giving back what is no longer used."""

import contextlib
import ctypes
import os
from pathlib import Path

from slr_video.errors import InputError

GIB = 2**30
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> int | None:
    """The bytes of memory of this machine or container, where the system tells."""
    limits = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for name in CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min(limits, default=None)


def require_memory(needed: int, what: str) -> None:
    """Raise InputError if `what` needs more bytes than there are."""
    limit = memory_limit()
    if limit is not None and needed > limit:
        raise InputError(
            f"{what} needs about {needed / GIB:.1f} GiB of memory, "
            f"and this machine has {limit / GIB:.1f} GiB"
        )


def release_freed_memory() -> None:
    """glibc keeps the holes between live blocks, and over a long clip they add up."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
