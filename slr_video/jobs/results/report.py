"""`report.json`: the last file of a result folder, and the mark that it is finished."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from slr_video.jobs.results.flush import flush
from slr_video.jobs.results.upgrade import upgrade
from slr_video.media.names import with_text
from slr_video.media.reading.addresses import public_name
from slr_video.version import __version__

Report = dict[str, Any]

REPORT = "report.json"
SCHEMA_VERSION = 1
TOOL = "slr-video"


def shown(text: str) -> str:
    """A message as it may be printed: URLs without their passwords, and names as text."""
    safe = re.sub(r"\S+://\S*[^\s:'\".]", lambda found: public_name(found[0]), text)
    return str(with_text(safe))


def as_json(value: Report) -> str:
    return json.dumps(with_text(value))


def new_report(command: str, **contents: Any) -> Report:
    head = {"schema_version": SCHEMA_VERSION, "tool": TOOL, "version": __version__}
    return {**head, "command": command, **contents}


def read_report(folder: Path) -> Report | None:
    """The folder's report, in today's form, if this tool wrote one there."""
    try:
        report = json.loads((folder / REPORT).read_bytes())
    except (OSError, ValueError):
        return None
    if not isinstance(report, dict) or report.get("tool") != TOOL:
        return None
    whole = isinstance(report.get("input"), dict) and isinstance(report.get("files"), list)
    with suppress(KeyError, TypeError, AttributeError, ZeroDivisionError):
        return upgrade(report) if whole else None
    return None


def write_report(folder: Path, report: Report) -> None:
    draft = folder / f".{REPORT}"
    draft.write_text(json.dumps(with_text(report), indent=2) + "\n", encoding="ascii")
    flush(draft)
    draft.replace(folder / REPORT)
