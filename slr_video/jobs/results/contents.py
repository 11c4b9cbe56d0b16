"""Which files of a result folder are as this tool wrote them, and so may be replaced."""

import base64
import os
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from slr_video.jobs.results.report import REPORT, read_report
from slr_video.media.writing.writers import LIVE_DRAFT
from slr_video.outputs.context.setup import SCRATCH
from slr_video.outputs.table import NUMBERED

# Marks a live input's folder, which is filled in place, until its report is written. It lists the
# files, and then the input after this prefix.
UNFINISHED, OWNER = ".unfinished", "input="
# The stored detections.
ANALYSIS = "analysis.zip"
# Nobody edits these. If one has changed, it is damaged.
INTERNAL = (REPORT, ANALYSIS, UNFINISHED)
CRC_BYTES = 4


def listed_as(path: Path, root: Path, *, pictures: bool = False) -> str:
    """A report lists a run of numbered frames as one name, and so does a live input its crops."""
    numbered = r"[0-9]{6,}\.png|[0-9]{4,}\.jpg" if pictures else r"[0-9]{6,}\.png"
    name = NUMBERED + path.suffix if re.fullmatch(numbered, path.name) else path.name
    return "/".join((*path.parts[len(root.parts) : -1], name))


def files_in(root: Path) -> Iterator[Path]:
    for folder, folders, names in os.walk(root):
        links = [name for name in folders if os.path.islink(os.path.join(folder, name))]
        yield from (Path(folder, name) for name in names + links)


def listed_names(root: Path) -> set[str]:
    if report := read_report(root):
        return {*report["files"], REPORT, UNFINISHED}
    if (root / UNFINISHED).exists():
        return {*(root / UNFINISHED).read_text().split(), UNFINISHED, LIVE_DRAFT}
    return set()


def listed_files(root: Path) -> set[Path]:
    """The files that have this tool's names."""
    listed = listed_names(root)
    return {
        path
        for path in files_in(root)
        if path.is_relative_to(root / SCRATCH)
        or listed & {listed_as(path, root), listed_as(path, root, pictures=True)}
    }


def unedited_files(root: Path) -> set[Path]:
    """Those of the listed files that the user has not changed."""
    files, report = listed_files(root), read_report(root)
    if report is None:
        return files
    outputs = {path for path in files if listed_as(path, root) not in INTERNAL}
    if report["checksums"] is None:
        # The report was written last, so whatever is newer has been changed.
        finished = (root / REPORT).stat().st_mtime_ns
        return files - {path for path in outputs if path.lstat().st_mtime_ns > finished}
    written = set()
    for name, text in report["checksums"].items():
        packed = base64.b64decode(text)
        written |= {(name, packed[i : i + CRC_BYTES]) for i in range(0, len(packed), CRC_BYTES)}
    return files - {path for path in outputs if (listed_as(path, root), _crc(path)) not in written}


def checksums(paths: Iterable[Path], root: Path) -> dict[str, str]:
    """For each listed name, the CRC-32 of each of its files, in Base64."""
    packed = defaultdict[str, bytearray](bytearray)
    for path in sorted(paths):
        if (name := listed_as(path, root)) not in INTERNAL:
            packed[name] += _crc(path)
    return {name: base64.b64encode(crcs).decode() for name, crcs in packed.items()}


def _crc(path: Path) -> bytes:
    """Of the file's name and content."""
    value = zlib.crc32(os.fsencode(path.name))
    with suppress(OSError), path.open("rb", buffering=0) as file:
        while block := file.read(2**18):
            value = zlib.crc32(block, value)
    return value.to_bytes(CRC_BYTES)
