"""`index.csv`: the events of all of a page's recordings, in order of time."""

from datetime import datetime, timedelta, timezone
from urllib.parse import unquote

from slr_video.outputs.pages.page import Entry
from slr_video.outputs.writers import tables

COLUMNS = (
    *("recording", "camera", "folder", "event", "start_time", "end_time"),
    *("start_seconds", "end_seconds", "duration_seconds", "zones", "confidence", "labels", "clip"),
)


def index_table(recordings: list[Entry]) -> str:
    pairs = [(entry, event) for entry in recordings for event in entry["events"]]
    pairs.sort(key=lambda pair: _instant(*pair))
    return "".join(map(tables.line, (COLUMNS, *(_row(*pair) for pair in pairs))))


def _start(entry: Entry, event: Entry) -> datetime | None:
    if not entry["clocked"] or event.get("untimed"):
        return None
    zone = None if entry["offset"] is None else timezone(timedelta(seconds=entry["offset"]))
    return datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=event["time"])


def _instant(entry: Entry, event: Entry) -> float:
    """Events with no time go last, and keep their order."""
    start = _start(entry, event)
    return start.timestamp() if start else float("inf")


def _row(entry: Entry, event: Entry) -> tuple:
    folder, length = unquote(entry["folder"]).removeprefix("./"), event["length"]
    times, seconds = ["", ""], ["", ""]
    if start := _start(entry, event):
        ends = start, start + timedelta(seconds=length)
        times = [end.isoformat(timespec="milliseconds") for end in ends]
    if "start" in event:
        seconds = [f"{event['start']:.3f}", f"{event['start'] + length:.3f}"]
    return (
        tables.path_cell(entry["name"]),
        tables.text_cell(entry["camera"]),
        tables.path_cell(folder.removesuffix("/")),
        event["number"],
        *times,
        *seconds,
        f"{length:.3f}",
        tables.zones_cell(event.get("zones", [])),
        "" if event.get("confidence") is None else f"{event['confidence']:.2f}",
        " ".join(event.get("labels", ())),
        tables.path_cell(folder + event["clip"]) if event["clip"] else "",
    )
