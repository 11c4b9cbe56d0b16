"""`index.html` and `index.csv`: an output folder's events, from the results that are there."""

import os
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from slr_video.errors import SlrVideoError
from slr_video.jobs.results import journal
from slr_video.jobs.results.appending import replace_whole
from slr_video.jobs.results.duplicates import shown_once
from slr_video.jobs.results.flush import flush
from slr_video.jobs.results.identity import Identity, tag
from slr_video.jobs.results.lock import Lock
from slr_video.jobs.results.report import REPORT, Report, read_report, shown
from slr_video.media.names import as_text, visible
from slr_video.outputs.pages import page
from slr_video.outputs.pages.details import details_script
from slr_video.outputs.pages.index_table import COLUMNS, index_table
from slr_video.outputs.pages.page_entries import stored_entry, without_folders
from slr_video.outputs.pages.watched_entries import watched_entries
from slr_video.outputs.table import OUTPUTS
from slr_video.version import __version__

# The second of each is used if a file of the user's own has the first.
NAMES = ("index.html", "slr-video-index.html")
TABLE_NAMES = ("index.csv", "slr-video-index.csv")
# Where the boxes go of those results that an earlier release wrote, which has them in its page.
BOXES = ".index"
# Of a camera that is watched, the page has the latest days, until they hold this many lines.
MOST_RECORDS = 30_000

Failure = dict[str, str]


def update_index(output: Path, errors: dict[str, str | None], *, create: bool) -> Path | None:
    """`errors` has each input of this run, by its name. A failure is listed until it succeeds.

    Unless `create`, only a page that exists is brought up to date.
    """
    path = next((output / name for name in NAMES if not page.is_foreign(output / name)), None)
    if path is None or not (path.exists() or (create and output.is_dir())):
        return None
    lock = Lock(output / ".index.lock")
    try:
        lock.take()
        _update(path, errors)
    finally:
        lock.release()
    return path


def _update(path: Path, errors: dict[str, str | None]) -> None:
    output, earlier = path.parent, page.read_data(path)
    folders = [folder for folder in visible(output) if folder.is_dir()]
    failures, state = _failures(earlier, errors, folders, output), _state(folders)
    is_current = (earlier.get("state"), earlier.get("failures")) == (state, failures)
    if is_current and any((output / name).exists() for name in TABLE_NAMES):
        return
    entries = shown_once([(report, _entry(folder, report)) for folder, report in _results(folders)])
    entries += [entry for folder in folders for entry in _watched(folder)]
    table = _write_table(output, index_table(entries).encode(), earlier.get("table"))
    title, draft = as_text(output.absolute().name), output / ".index.partial"
    try:
        page.write_page(draft, title, entries, failures=failures, state=state, table=table)
        flush(draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _state(folders: list[Path]) -> str:
    """Changes whenever the page would."""
    names, facts = (REPORT, OUTPUTS["review"].file, OUTPUTS["events"].file), []
    for folder in folders:
        for path in (*(folder / name for name in names), *journal.days(folder)):
            with suppress(OSError):
                stat = path.stat()
                facts.append((folder.name, path.name, stat.st_size, stat.st_mtime_ns))
    return tag(ascii((__version__, time.tzname, facts)))


def _results(folders: list[Path]) -> list[tuple[Path, Report]]:
    reports = ((folder, read_report(folder)) for folder in folders)
    return [
        (
            folder,
            {key: value for key, value in report.items() if key not in ("checksums", "windows")},
        )
        for folder, report in reports
        if report and report.get("command") == "separate"
    ]


def _entry(folder: Path, report: Report) -> page.Entry:
    entry = stored_entry(folder, report)
    tracks = {
        event["number"]: event.pop("tracks") for event in entry["events"] if "tracks" in event
    }
    if tracks:
        script = folder.parent / BOXES / f"{tag(folder.name)}.js"
        script.parent.mkdir(exist_ok=True)
        replace_whole(script, details_script("", tracks).encode(), durable=False)
        entry["details"] = f"../{BOXES}/{script.name}"
    return entry


def _watched(folder: Path) -> list[page.Entry]:
    records: list[journal.Record] = []
    for day in reversed(journal.days(folder)):
        if len(records) < MOST_RECORDS:
            records += journal.read(day)
    return watched_entries(folder.name, records)


def _failures(
    earlier: dict[str, Any], errors: dict[str, str | None], folders: list[Path], output: Path
) -> list[Failure]:
    """An input that was refused, but whose result is there and still true, has not failed."""
    # The pages of earlier releases have each one's path.
    listed = (
        _failure(own["path"], own["error"], output) if "path" in own else own
        for own in earlier.get("failures", ())
    )
    failures = {failure["id"]: failure for failure in listed}
    inputs = [report["input"] for _, report in _results(folders)] if any(errors.values()) else []
    for name, error in errors.items():
        failure = _failure(name, error or "", output)
        if error and not _has_result(Identity(name), inputs):
            failures[failure["id"]] = failure
        else:
            failures.pop(failure["id"], None)
    return list(failures.values())


def _failure(name: str, error: str, output: Path) -> Failure:
    path = Identity(name).path
    message = without_folders(shown(error), name, path, str(output.absolute()))
    return {"id": tag(path), "name": as_text(os.path.basename(path) or path), "error": message}


def _has_result(identity: Identity, inputs: list[Report]) -> bool:
    with suppress(OSError, SlrVideoError):
        return any(
            identity.is_at(record) if "joined" in record else identity.same_content(record)
            for record in inputs
        )
    return False


def _write_table(output: Path, data: bytes, earlier: int | None) -> int:
    """Returns its checksum. A table that lacks the `earlier` one was edited, and is kept."""
    for path in (output / name for name in TABLE_NAMES):
        if path.is_dir():
            continue
        there = path.read_bytes() if path.exists() else data
        if there != data and zlib.crc32(there) != earlier:
            if ",".join(COLUMNS[:4]).encode() not in there[:100]:
                continue
            kept = path
            while kept.exists():
                kept = kept.with_suffix(".kept.csv")
            path.rename(kept)
        replace_whole(path, data)
        break
    return zlib.crc32(data)
