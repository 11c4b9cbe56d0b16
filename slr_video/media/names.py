"""File names: their order and their kind."""

import os
import re
import shutil
from pathlib import Path
from typing import Any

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


def recording_order(path: Path) -> list[tuple[list[str | int], str]]:
    """As `natural_key`, folder by folder. GoPro puts a file's chapter before its recording."""
    name = path.name
    if gopro := re.fullmatch(r"G(?:OPR|[HXPLS]([0-9]{2}))([0-9]{4})", path.stem.upper()):
        name = f"G{gopro[2]}-{gopro[1] or 0}{path.suffix}"
    return [natural_key(Path(f"{part}.")) for part in (*path.absolute().parent.parts, name)]


def visible(folder: Path) -> list[Path]:
    """A folder's entries in natural order, without hidden ones."""
    return sorted((p for p in folder.iterdir() if not p.name.startswith(".")), key=natural_key)


def frame_name(position: int) -> str:
    return f"{position:06d}"


def as_text(name: str, errors: str = "replace") -> str:
    """In an ASCII locale, Python holds a name's UTF-8 letters as escaped bytes: join them."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", errors)


def with_text(value: Any) -> Any:
    """A value for JSON with `as_text` applied to its strings, keeping bytes that are no text."""
    if isinstance(value, dict):
        return {key: with_text(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(with_text, value))
    return as_text(value, "surrogateescape") if isinstance(value, str) else value


def link_or_copy(path: Path, copy: Path) -> None:
    """A second name for a file that is never changed; a copy where there are no hard links."""
    # A run that was killed may have left that very link.
    copy.unlink(missing_ok=True)
    try:
        os.link(path, copy)
    except OSError:
        shutil.copyfile(path, copy)
