"""What C libraries print. Damage is reported in the program's own words instead."""

import os
import sys
from contextlib import suppress


def silence() -> None:
    """Discard descriptor 2, and give Python its own copy of the real one.

    Only for a process that is the program's own.
    """
    with suppress(OSError):
        sys.stderr = os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
