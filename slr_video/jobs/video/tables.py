"""`events.csv`, `objects.csv` and `tracks.txt`. Each grows by a row as soon as that is known."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from slr_video.jobs.units import timecode
from slr_video.media.names import as_text
from slr_video.scene.objects.events import Box, Event
from slr_video.scene.objects.lives import Life

COLUMNS = (
    *("event", "start_frame", "end_frame", "start_seconds", "end_seconds", "duration_seconds"),
    *("start_timecode", "end_timecode", "peak_area", "x", "y", "width", "height"),
)
JOINED_COLUMNS = ("file", "file_start_seconds", "end_file", "file_end_seconds")
OBJECT_COLUMNS = (
    *("object", "event", "start_frame", "end_frame", "start_seconds", "end_seconds"),
    *("start_x", "start_y", "end_x", "end_y", "came_from", "went_to"),
    *("x", "y", "width", "height", "peak_area", "rest_seconds"),
)


class Table:
    def __init__(self, path: Path, columns: tuple[str, ...] = ()) -> None:
        self._path = path
        path.write_bytes(b"")
        self.add([columns] if columns else [])

    def add(self, rows: Iterable[tuple]) -> None:
        if rows := list(rows):
            with self._path.open("a", encoding="utf-8", newline="") as file:
                file.writelines(map(_line, rows))


def _line(row: tuple) -> str:
    """With a plain line end, so that a shell's `read` gets no stray carriage return."""
    # Python 3.11 quotes a cell only for the characters of the line end that it writes.
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerow(row)
    return text.getvalue().removesuffix("\r\n") + "\n"


def text_cell(name: str) -> str:
    """A file's name that no spreadsheet takes for a formula, and that still names the file."""
    return "./" * name.startswith(("=", "+", "-", "@", "\t", "\r", "\n", " ")) + as_text(name)


def _sides(box: Box) -> Box:
    return box[0], box[1], box[2] - box[0], box[3] - box[1]


def event_row(number: int, event: Event) -> tuple:
    seconds = (f"{value:.3f}" for value in (event.start, event.end, event.end - event.start))
    when = event.first_frame, event.last_frame, *seconds, *map(timecode, (event.start, event.end))
    return number, *when, event.peak_area, *_sides(event.box)


def object_row(life: Life) -> tuple:
    when = life.first_frame, life.last_frame, f"{life.start:.3f}", f"{life.end:.3f}"
    ends = (life.first_box, life.last_box)
    places = [(box[i] + box[i + 2]) // 2 for box in ends for i in (0, 1)]
    extent = *_sides(life.box), life.peak_area, f"{life.rest:.3f}"
    return life.number, life.event or "", *when, *places, *life.sides, *extent


def track_row(position: int, number: int, box: Box) -> tuple:
    """MOTChallenge counts pixels from 1. A confidence, a class and a visibility follow the box."""
    x, y, width, height = _sides(box)
    return position, number, x + 1, y + 1, width, height, 1, 1, 1
