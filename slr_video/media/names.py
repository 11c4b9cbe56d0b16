"""File names: their order, their kind, and how to hand any of them to a C library."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

STILL_SUFFIXES = frozenset(
    {".png", ".jpg", ".jpeg", ".jpe", ".bmp", ".tif", ".tiff", ".webp", ".jp2"}
    | {".pgm", ".ppm", ".pnm", ".pbm"}
)
# Used only to pick videos out of a folder: a file given by name is judged by its content.
VIDEO_SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".ts", ".mts", ".m2ts", ".mpg", ".mpeg"}
    | {".vob", ".flv", ".gif", ".wmv", ".asf", ".3gp", ".ogv", ".mxf", ".dav", ".dv", ".y4m"}
    | {".h264", ".264", ".h265", ".265", ".hevc", ".mjpeg", ".mjpg", ".m2v", ".ivf", ".obu"}
)


def natural_key(path: Path) -> tuple[list[str | int], str]:
    """Sorts frame_2 before frame_10, in any letter case."""
    parts = re.split(r"([0-9]+)", path.stem.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], path.name


def visible(folder: Path) -> list[Path]:
    """A folder's entries in natural order, without hidden ones."""
    return sorted((p for p in folder.iterdir() if not p.name.startswith(".")), key=natural_key)


def frame_name(position: int) -> str:
    return f"{position:06d}"


@contextmanager
def nameless(path: Path) -> Iterator[str]:
    """A name for the file that says nothing about it.

    FFmpeg reads meaning into colons, percent signs and extensions, and OpenCV cannot take a name
    that is not UTF-8.
    """
    with path.open("rb") as file:
        alias = f"/dev/fd/{file.fileno()}"
        yield alias if os.path.exists(alias) else os.path.abspath(path)
