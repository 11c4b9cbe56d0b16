"""Refusing work that cannot fit in memory."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

from slr_video.errors import InputError

MIB, GIB = 2**20, 2**30
# Address space that loading NumPy, OpenCV and FFmpeg takes. With less, they exit without a word.
LIBRARY_BYTES = 800 * MIB
OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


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
