"""What the review page shows of a result folder, whichever release wrote it."""

import csv
import os
import re
from datetime import datetime
from pathlib import Path
from typing import Any

from slr_video.media.names import as_text
from slr_video.media.reading.addresses import is_url, public_name
from slr_video.media.reading.camera_names import camera_name
from slr_video.options.units import parse_shape, parse_zone
from slr_video.outputs.pages.page import Entry, link_to, page_time, read_data
from slr_video.outputs.table import OUTPUTS


def new_entry(path: str, files: int, size: tuple[int, int], start: datetime | None) -> Entry:
    """`offset` is the clock's from UTC, in seconds, if it has one. Without a clock, times are
    seconds in the recording."""
    path = public_name(path) if is_url(path) else path
    name, offset = as_text(os.path.basename(path) or path), start.utcoffset() if start else None
    return {
        "name": f"{files} files joined, from {name}" if files > 1 else name,
        "camera": camera_of(path),
        "size": size,
        "aspect": 1,
        "clocked": start is not None,
        "offset": None if offset is None else offset.total_seconds(),
        "scene": None,
    }


def camera_of(path: str) -> str:
    return as_text(public_name(path) if is_url(path) else camera_name(Path(path))) or "camera"


def without_folders(text: str, *paths: str) -> str:
    """A message for a page that may be sent to others. `paths` are those that it may well name."""
    folders = {os.path.join(os.path.dirname(path), "") for path in paths if os.path.isabs(path)}
    for folder in sorted(folders, key=len, reverse=True):
        text = re.sub(rf"(?<![^\s'(]){re.escape(folder)}", "", text)
    return as_text(re.sub(r"(?<![^\s'(])(?:[A-Za-z]:)?[/\\](?:[^\s/\\]+[/\\])+", "", text))


def stored_entry(folder: Path, report: dict[str, Any]) -> Entry:
    page = folder / OUTPUTS["review"].file
    data, path = read_data(page), report["input"]["path"]
    entry = data["recordings"][0] if data.get("recordings") else _from_tables(folder, report, data)
    if "regions" not in entry:
        entry["regions"] = _recorded_regions(report["options"])
    return entry | {
        "folder": link_to(folder.name),
        "camera": camera_of(path),
        "has_page": page.exists(),
        "status": report.get("status"),
        "warnings": [without_folders(text, path) for text in report.get("warnings", ())],
    }


def _recorded_regions(options: dict[str, Any]) -> list[dict[str, Any]]:
    """Those that were given as numbers. Of a mask image, a report has only the checksum."""
    given = [(kind, "", text) for kind in ("roi", "ignore") for text in options[kind]]
    given += [("zone", *parse_zone(text)) for text in options["zone"]]
    shapes = ((kind, name, parse_shape(text, kind)) for kind, name, text in given)
    return [{"kind": kind, "name": name, "numbers": shape} for kind, name, shape in shapes if shape]


def _from_tables(folder: Path, report: dict[str, Any], earlier_page: dict[str, Any]) -> Entry:
    """For a result with no review page, or with that of an earlier release."""
    source, text = report["input"], report["clock"]["start_time"]
    start = datetime.fromisoformat(text) if text else None
    size, zero = (source["width"], source["height"]), page_time(start) if start else 0
    entry = new_entry(source["path"], len(source.get("joined", ())), size, start)
    events = [_from_row(folder, row, zero, size) for row in _rows(folder / OUTPUTS["events"].file)]
    if earlier_page:
        entry |= {"scene": "review/plate.jpg", "aspect": earlier_page["aspect"]}
        events = [
            {
                "number": number,
                "start": old["start"],
                "time": zero + old["start"],
                "length": old["end"] - old["start"],
            }
            | {key: old[key] for key in ("where", "clip", "lead")}
            | {"picture": f"review/{number:04d}.jpg"}
            for number, old in enumerate(earlier_page["events"], 1)
        ]
    ends = report["first_frame_seconds"], report["last_frame_seconds"] + 1 / source["fps"]
    searched = bool(earlier_page) or (folder / OUTPUTS["events"].file).exists()
    return entry | {"events": events, "searched": searched, "spans": [[zero + s for s in ends]]}


def _rows(path: Path) -> list[dict[str, str]]:
    """None at all of a table that has been changed by hand into something else."""
    try:
        with path.open(encoding="utf-8", errors="replace", newline="") as file:
            rows = list(csv.DictReader(file))
        for row in rows:
            _from_row(path.parent, row, 0, (1, 1))
    except (OSError, KeyError, ValueError, TypeError, csv.Error):
        return []
    return rows


def _from_row(folder: Path, row: dict[str, str], zero: float, size: tuple[int, int]) -> Entry:
    number, time = int(row["event"]), row.get("start_time")
    clip = f"{OUTPUTS['clips'].file}/{number:04d}.mp4"
    return {
        "number": number,
        "time": page_time(datetime.fromisoformat(time))
        if time
        else zero + float(row["start_seconds"]),
        "untimed": time == "",
        "length": float(row["duration_seconds"]),
        "zones": row["zones"].split(">") if row.get("zones") else [],
        "confidence": float(row["confidence"]) if row.get("confidence") else None,
        "area": 100 * int(row["peak_area"]) / (size[0] * size[1]),
        "start": float(row["start_seconds"]),
        "labels": (row.get("labels") or "").split(),
        "box": [int(row[key]) for key in ("x", "y", "width", "height")],
        "clip": clip if (folder / clip).exists() else None,
    }
