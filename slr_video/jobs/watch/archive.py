"""A camera's folder. An event is in it whole once its end has been told.

While an event lasts, `.watch/open/` has its record and its packets. Whatever a kill or a full disk
leaves there is completed later, by the same steps, each of which can be repeated.
"""

import json
import os
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime, timedelta
from math import inf
from pathlib import Path

from slr_video.errors import InputError, OutputError
from slr_video.jobs.results import journal
from slr_video.jobs.results.appending import append_once, replace_whole
from slr_video.jobs.results.flush import flush
from slr_video.jobs.results.journal import OWN, Record
from slr_video.jobs.results.report import REPORT
from slr_video.jobs.watch.lines import Tell, cause_of
from slr_video.media.writing.spooling import make_clip
from slr_video.outputs.pages import page
from slr_video.outputs.pages.details import details_script
from slr_video.outputs.writers import tables

FORMAT = 1
STATE, OPEN = Path(OWN, "state.json"), Path(OWN, "open")
CLIPS, PICTURES, EVENTS = "clips", "pictures", "events.csv"
COLUMNS = (
    *("event", "start_time", "end_time", "duration_seconds", "peak_area"),
    *("x", "y", "width", "height", "zones", "confidence", "labels", "continues", "picture", "clip"),
)
# The same error is told again after this many seconds.
REMIND = 600
# While the disk is full, so many events wait in memory for room.
MOST_WAITING = 2000


def prepare(folder: Path) -> None:
    """Make the folder a camera's. Raises OutputError if it holds something else's results."""
    if not (folder / OWN).exists() and any((folder / n).exists() for n in (REPORT, EVENTS)):
        raise OutputError(f"{folder} holds other results; choose another name or -o")
    for name in (journal.FOLDER, OPEN, CLIPS, PICTURES, page.FOLDER):
        (folder / name).mkdir(parents=True, exist_ok=True)
    if _state(folder).get("format", FORMAT) > FORMAT:
        raise OutputError(f"{folder} was written by a later version of slr-video")
    if not (folder / EVENTS).exists():
        replace_whole(folder / EVENTS, tables.line(COLUMNS).encode())


def _state(folder: Path) -> dict[str, int]:
    try:
        return dict(json.loads((folder / STATE).read_bytes()))
    except (FileNotFoundError, ValueError):
        return {}


class Archive:
    """Slow work is done by a thread of its own. No method raises for a full disk."""

    def __init__(self, folder: Path, tell: Tell) -> None:
        self.folder, self._tell = folder, tell
        self._thread = ThreadPoolExecutor(1, "slr-video-archive")
        self._waiting: deque[Record] = deque(maxlen=MOST_WAITING)
        self._complaints: dict[str, float] = {}
        self._last_event = max(_state(folder).get("last_event", 0), self._highest_in_names())
        for path in sorted((folder / OPEN).glob("*.json")):
            with suppress(ValueError):
                self._thread.submit(self._finish, json.loads(path.read_bytes()))

    def next_number(self) -> int:
        self._last_event += 1
        return self._last_event

    def spool_of(self, number: int) -> Path:
        return self.folder / OPEN / f"{number:04d}.nut"

    def save(self, name: str, data: bytes) -> bool:
        """Whether there was room. It may not yet be on the disk itself."""
        try:
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            replace_whole(self.folder / name, data, durable=False)
        except OSError as error:
            self.complain(error)
            return False
        return True

    def note(self, record: Record) -> None:
        """Keep what is known of an event that is still going on."""
        self.save(f"{OPEN}/{record['event']:04d}.json", json.dumps(record).encode())

    def finish(self, record: Record) -> None:
        self.note(record)
        self._thread.submit(self._finish, record)

    def add_span(self, record: Record) -> None:
        self._thread.submit(self._add_span, record)

    def retry(self) -> None:
        """Complete the events that found no room."""
        if self._waiting:
            self._thread.submit(self._retry)

    def close(self) -> None:
        self.retry()
        self._thread.shutdown()

    def complain(self, error: OSError) -> None:
        text, now = f"cannot write to {self.folder}: {cause_of(error)}", time.monotonic()
        if now - self._complaints.get(text, -REMIND) >= REMIND:
            self._complaints[text] = now
            self._tell("error", error=text)

    def _highest_in_names(self) -> int:
        highest = 0
        for name in (OPEN, CLIPS, PICTURES):
            with os.scandir(self.folder / name) as entries:
                stems = (entry.name.partition(".")[0] for entry in entries)
                highest = max([highest, *(int(stem) for stem in stems if stem.isdecimal())])
        return highest

    def _add_span(self, record: Record) -> None:
        try:
            journal.add(self.folder, record)
        except OSError as error:
            self.complain(error)
        else:
            self._tell("stored", record=record)

    def _finish(self, record: Record) -> None:
        if not self._stored(record):
            self._waiting.append(record)
        self._tell("end", **told(record, self.folder))

    def _retry(self) -> None:
        while self._waiting and self._stored(self._waiting[0]):
            self._waiting.popleft()

    def _stored(self, record: Record) -> bool:
        try:
            self._store(record)
        except OSError as error:
            self.complain(error)
            return False
        return True

    def _store(self, record: Record) -> None:
        folder, spool = self.folder, self.spool_of(record["event"])
        for name in (journal.FOLDER, OPEN, CLIPS, page.FOLDER):
            (folder / name).mkdir(parents=True, exist_ok=True)
        if "files" not in record:
            self._make_files(record, spool)
        replace_whole(spool.with_suffix(".json"), json.dumps(record).encode())
        spool.unlink(missing_ok=True)
        state = {"format": FORMAT, "last_event": self._last_event}
        replace_whole(folder / STATE, json.dumps(state).encode())
        journal.add(folder, record)
        append_once(folder / EVENTS, tables.line(_row(record)), tables.line(COLUMNS))
        for name in (".", journal.FOLDER):
            flush(folder / name)
        spool.with_suffix(".json").unlink()
        self._tell("stored", record=record)

    def _make_files(self, record: Record, spool: Path) -> None:
        folder, stem = self.folder, spool.stem
        if not record["clip"] and spool.exists():
            record["clip"] = self._make_clip(record, spool)
        record["details"] = f"{page.FOLDER}/{stem}.js"
        script = details_script("", {record["event"]: record["tracks"]})
        replace_whole(folder / record["details"], script.encode(), durable=False)
        names = [record[key] for key in ("clip", "picture", "details")]
        names = [name for name in names if name and (folder / name).exists()]
        for name in names:
            flush(folder / name)
            flush((folder / name).parent)
        record["files"] = {name: (folder / name).stat().st_size for name in names}
        del record["tracks"]

    def _make_clip(self, record: Record, spool: Path) -> str | None:
        name, draft = f"{CLIPS}/{spool.stem}.mp4", spool.with_suffix(".mp4")
        created = datetime.fromisoformat(record["start_time"]) - timedelta(seconds=record["lead"])
        try:
            # An event that was cut short keeps all that there is.
            make_clip(spool, draft, record.get("clip_seconds", inf), created)
            draft.replace(self.folder / name)
        except OSError:
            raise
        except Exception as error:
            cause = error if isinstance(error, InputError) else type(error).__name__
            self._tell("error", error=f"event {record['event']} has no clip: {cause}")
            return None
        finally:
            draft.unlink(missing_ok=True)
        return name


def told(record: Record, folder: Path) -> Record:
    """What a line says of an event. Its paths are whole, for a command that runs elsewhere."""
    fields = {key: record[key] for key in COLUMNS}
    paths = {
        key: os.path.abspath(folder / record[key]) for key in ("picture", "clip") if record[key]
    }
    return fields | paths


def _row(record: Record) -> tuple:
    cells = record | {
        "duration_seconds": f"{record['duration_seconds']:.3f}",
        "zones": tables.zones_cell(record["zones"]),
        "confidence": f"{record['confidence']:.2f}",
        "labels": " ".join(record["labels"]),
    }
    return tuple(cells[key] for key in COLUMNS)
