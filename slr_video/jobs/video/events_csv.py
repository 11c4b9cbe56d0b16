"""`events.csv`, which grows by a row as each event ends."""

import csv
from pathlib import Path

from slr_video.jobs.units import timecode
from slr_video.scene.objects.events import Event

COLUMNS = (
    *("event", "start_frame", "end_frame", "start_seconds", "end_seconds", "duration_seconds"),
    *("start_timecode", "end_timecode", "peak_area", "x", "y", "width", "height"),
)


class EventsFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.count = 0
        path.unlink(missing_ok=True)
        self._append(COLUMNS)

    def add(self, event: Event | None) -> None:
        if event is None:
            return
        self.count += 1
        left, top, right, bottom = event.box
        seconds = (f"{value:.3f}" for value in (event.start, event.end, event.end - event.start))
        when = (
            event.first_frame,
            event.last_frame,
            *seconds,
            *map(timecode, (event.start, event.end)),
        )
        self._append((self.count, *when, event.peak_area, left, top, right - left, bottom - top))

    def _append(self, row: tuple) -> None:
        # Plain line ends, so that a shell's `read` gets no stray carriage return.
        with self._path.open("a", encoding="ascii", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow(row)
