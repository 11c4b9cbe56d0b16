"""What `watch` has recorded of one camera: a file of JSON lines for each day.

A line is an event, with its `files` and their sizes, or a `span` of time that was watched. The page
and `--keep` are made from these, so that users may do as they like with `events.csv`.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from slr_video.jobs.results.appending import append_once

Record = dict[str, Any]

# In a camera's folder: this tool's own files, and among them the journal.
OWN = ".watch"
FOLDER = Path(OWN, "journal")


def add(folder: Path, record: Record) -> None:
    day = record["start_time"].partition("T")[0]
    append_once(folder / FOLDER / f"{day}.jsonl", json.dumps(record) + "\n")


def days(folder: Path) -> list[Path]:
    """The oldest first; none if this is no camera's folder."""
    return sorted((folder / FOLDER).glob("*.jsonl"))


def read(day: Path) -> Iterator[Record]:
    """Without a line that a power cut has torn."""
    for line in day.read_bytes().splitlines():
        with suppress(ValueError):
            yield json.loads(line)
