"""The closing words of `separate`: what was found, and what to open."""

import os
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from slr_video.cli import display
from slr_video.jobs.batch.outcomes import Outcome
from slr_video.options.separate import Options
from slr_video.options.units import spoken
from slr_video.outputs.table import NUMBERED, file_name

# A summary of more inputs than this lists only those that went wrong.
LONGEST_TABLE = 20
# The summary tells of scene that was never seen from this share of the picture up.
WORTH_SAYING = 0.001
# The outputs that best show what happened, the best first.
WORTH_OPENING = ("review", "highlights", "events", "objects", "overlay", "preview")


class Row(NamedTuple):
    """What is kept of an outcome. `events` is None if none were looked for."""

    name: str
    status: str
    folder: str = ""
    frames: int = 0
    lost: int = 0
    footage: float = 0.0
    events: int | None = None
    event_seconds: float | None = None
    seconds: str = ""
    never_seen: float = 0.0

    @classmethod
    def of(cls, outcome: Outcome) -> "Row":
        name, report = outcome.input, outcome.report
        if outcome.files > 1:
            name = f"{outcome.files} files joined in {os.path.dirname(name) or '.'}"
        if report is None:
            return cls(name, outcome.status)
        return cls(
            name=name,
            status=outcome.status,
            folder=_nearby(report["output"]),
            frames=report["frames_read"],
            lost=report["frames_lost"],
            footage=report["footage_seconds"],
            events=report["events"],
            event_seconds=report["event_seconds"],
            seconds="" if report["skipped"] else f"{report['timings']['total_seconds']:.1f}",
            never_seen=report["never_seen_share"],
        )


def _nearby(path: str | Path) -> str:
    inside = Path(path).absolute().is_relative_to(Path.cwd())
    return os.path.relpath(path) if inside else os.fspath(path)


def _found(rows: list[Row]) -> str:
    footage, lost = spoken(sum(row.footage for row in rows)), sum(row.lost for row in rows)
    losses = f" ({lost} frames lost)" * bool(lost)
    if all(row.events is None for row in rows):
        return f"{sum(row.frames for row in rows)} frames, {footage}{losses}"
    count = sum(row.events or 0 for row in rows)
    events = f"{count or 'no'} event{'s' * (count != 1)}"
    if not count or any(row.events and row.event_seconds is None for row in rows):
        return f"{events} in {footage}{losses}"
    return f"{events}, {spoken(sum(row.event_seconds or 0 for row in rows))} of {footage}{losses}"


def show(rows: list[Row]) -> None:
    results = [row for row in rows if row.folder]
    if len(rows) == 1:
        for row in results:
            took = f" in {row.seconds} s" if row.seconds else ", as its result is already there"
            display.say(f"{row.name}: {_found([row])}; {row.status}{took}")
            if row.never_seen >= WORTH_SAYING:
                display.say(
                    f"{row.never_seen:.1%} of the scene was never seen, and is inpainted; "
                    "--background with a picture of the empty scene would supply it"
                )
        return
    wrong = [row for row in rows if row.status in ("failed", "damaged")]
    if listed := wrong if len(rows) > LONGEST_TABLE else rows:
        cells = [[r.name, r.status, r.folder and _found([r]), r.seconds, r.folder] for r in listed]
        display.table(["input", "status", "found", "seconds", "results"], cells)
    if rows:
        counts = sorted(Counter(row.status for row in rows).items())
        parts = ", ".join([f"{len(rows)} inputs", *(f"{count} {name}" for name, count in counts)])
        display.say(f"{parts}: {_found(results)}" if results else parts)
    if covered := sum(row.never_seen >= WORTH_SAYING for row in results):
        display.say(
            f"in {covered} of them, part of the scene was never seen, and is inpainted; "
            "--background would supply it"
        )


def what_to_open(rows: list[Row], index: Path | None, options: Options) -> str | None:
    folders = [Path(row.folder) for row in rows if row.folder]
    if not folders:
        return None
    if len(rows) > 1:
        return _nearby(index or folders[0].parent)
    files = (file_name(name, options.format) for name in WORTH_OPENING if name in options.write)
    paths = (folders[0] / file for file in files if NUMBERED not in file)
    return os.fspath(next((path for path in paths if path.exists()), folders[0]))
