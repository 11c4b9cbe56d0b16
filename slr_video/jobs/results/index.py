"""`index.html`: one page for an output folder, built from the results that are there."""

import os
from pathlib import Path

from slr_video.jobs.results import journal
from slr_video.jobs.results.duplicates import shown_once
from slr_video.jobs.results.flush import flush
from slr_video.jobs.results.lock import Lock
from slr_video.jobs.results.report import read_report, shown
from slr_video.media.names import as_text, visible
from slr_video.outputs.pages import page
from slr_video.outputs.pages.page_entries import stored_entry
from slr_video.outputs.pages.watched_entries import watched_entries

# The second is used if a page of the user's own has the first.
NAMES = ("index.html", "slr-video-index.html")
# Of a camera that is watched, the page has the latest days, until they hold this many lines.
MOST_RECORDS = 30_000


def update_index(output: Path, errors: dict[str, str | None], *, create: bool) -> Path | None:
    """`errors` has each input of this run, by its path. A failure is listed until it succeeds.

    Unless `create`, only a page that exists is brought up to date.
    """
    path = next((output / name for name in NAMES if not page.is_foreign(output / name)), None)
    if path is None or not (path.exists() or (create and output.is_dir())):
        return None
    lock = Lock(output / ".index.lock")
    try:
        lock.take()
        failed = {f["path"]: f["error"] for f in page.read_data(path).get("failures", ())}
        failed |= {as_text(name): error and as_text(shown(error)) for name, error in errors.items()}
        reports = ((folder, read_report(folder)) for folder in visible(output))
        results = [
            (
                {key: report.get(key, {}) for key in ("input", "options")},
                stored_entry(folder, report),
            )
            for folder, report in reports
            if report and report.get("command") == "separate"
        ]
        failures = [{"path": name, "error": error} for name, error in failed.items() if error]
        title, draft = as_text(output.absolute().name), output / ".index.partial"
        watched = [entry for folder in visible(output) for entry in _watched(folder)]
        page.write_page(draft, title, shown_once(results) + watched, failures)
        flush(draft)
        os.replace(draft, path)
    finally:
        lock.release()
    return path


def _watched(folder: Path) -> list[page.Entry]:
    records: list[journal.Record] = []
    for day in reversed(journal.days(folder)):
        if len(records) < MOST_RECORDS:
            records += journal.read(day)
    return watched_entries(folder.name, records)
