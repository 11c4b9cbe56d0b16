"""The JSON lines of `watch`."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

Line = dict[str, Any]
# Takes a line's type, and its other fields as keywords.
Tell = Callable[..., None]


def iso(time: datetime) -> str:
    return time.isoformat(timespec="milliseconds")


def new_line(type: str, camera: str | None, **fields: Any) -> Line:
    return {"type": type, "camera": camera, "time": iso(datetime.now().astimezone()), **fields}


def cause_of(error: OSError) -> str:
    return (error.strerror or str(error)).lower()
