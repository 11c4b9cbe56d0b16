"""What the review page shows of a camera that is watched, from its journal's records."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from slr_video.outputs.pages.page import SCENE, Entry, link_to, page_time

# Spans that are no more than this many seconds apart are one.
JOINED = 1.0


def watched_entries(name: str, records: Iterable[dict[str, Any]]) -> list[Entry]:
    """One for each size of picture and each offset of the clock that the camera has had."""
    entries: dict[tuple, Entry] = {}
    for record in records:
        start, end = (datetime.fromisoformat(record[key]) for key in ("start_time", "end_time"))
        offset = start.utcoffset()
        assert offset is not None
        if (key := (*record["size"], offset)) not in entries:
            entries[key] = _new_entry(name, record, offset.total_seconds())
        time = page_time(start)
        entries[key]["spans"].append([time, round(time + (end - start).total_seconds(), 3)])
        if "event" in record:
            entries[key]["events"].append(_event(record, time))
    return [entry | {"spans": _joined(entry["spans"])} for entry in entries.values()]


def _new_entry(name: str, record: dict[str, Any], offset: float) -> Entry:
    return {
        "name": name,
        "camera": name,
        "folder": link_to(name),
        "size": record["size"],
        "aspect": record["aspect"],
        "clocked": True,
        "offset": offset,
        "scene": SCENE,
        "searched": True,
        "watched": True,
        "warnings": [],
        "spans": [],
        "events": [],
    }


def _event(record: dict[str, Any], time: float) -> dict[str, Any]:
    width, height = record["size"]
    same = ("zones", "labels", "confidence", "picture", "clip", "lead", "details")
    return {
        "number": record["event"],
        "time": time,
        "length": record["duration_seconds"],
        "area": round(100 * record["peak_area"] / (width * height), 3),
        "box": [record[key] for key in ("x", "y", "width", "height")],
        **{key: record[key] for key in same},
    }


def _joined(spans: list[list[float]]) -> list[list[float]]:
    joined: list[list[float]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + JOINED:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([start, end])
    return joined
