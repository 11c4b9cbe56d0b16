"""CSV files that grow by a row as soon as that is known, and the cells that they share."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from slr_video.media.names import as_text
from slr_video.outputs.context.wall_clock import WallClock
from slr_video.scene.objects.boxes import Box
from slr_video.scene.objects.events import Event
from slr_video.scene.objects.summaries import TrackSummary

LAST_COLUMNS = ("start_time", "end_time", "zones", "confidence")
# A spreadsheet takes a cell that starts with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", " ")


class Table:
    def __init__(self, path: Path, columns: tuple[str, ...] = ()) -> None:
        self._path = path
        path.write_bytes(b"")
        self.add([columns] if columns else [])

    def add(self, rows: Iterable[tuple]) -> None:
        if rows := list(rows):
            with self._path.open("a", encoding="utf-8", newline="") as file:
                file.writelines(map(line, rows))


def line(row: tuple) -> str:
    """With a plain line end, so that a shell's `read` gets no stray carriage return."""
    # Python 3.11 quotes a cell only for the characters of the line end that it writes.
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerow(row)
    return text.getvalue().removesuffix("\r\n") + "\n"


def path_cell(name: str) -> str:
    """A file's name that no spreadsheet takes for a formula, and that still names the file."""
    return "./" * name.startswith(FORMULA_STARTS) + as_text(name)


def corner_and_size(box: Box) -> Box:
    return box[0], box[1], box[2] - box[0], box[3] - box[1]


def last_cells(found: Event | TrackSummary, clock: WallClock) -> tuple[str, ...]:
    times = clock.iso(found.start), clock.iso(found.end, is_end=True)
    return *times, zones_cell(found.zones.names), f"{found.confidence:.2f}"


def zones_cell(names: list[str]) -> str:
    # A ">" within a name would read as two zones.
    return text_cell(">".join(name.replace(">", "\u203a") for name in names))


def text_cell(text: str) -> str:
    return "'" * text.startswith(FORMULA_STARTS) + as_text(text)
