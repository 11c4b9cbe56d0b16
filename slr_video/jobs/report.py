"""`report.json`: the last file of a result folder, and the mark that it is finished."""

import json
from pathlib import Path
from typing import Any

from slr_video.version import __version__

Report = dict[str, Any]

REPORT = "report.json"
SCHEMA_VERSION = 1
TOOL = "slr-video"


def new_report(command: str, **contents: Any) -> Report:
    head = {"schema_version": SCHEMA_VERSION, "tool": TOOL, "version": __version__}
    return {**head, "command": command, **contents}


def read_report(folder: Path) -> Report | None:
    """The folder's report, if this tool wrote one there."""
    try:
        report = json.loads((folder / REPORT).read_bytes())
    except (OSError, ValueError):
        return None
    if not isinstance(report, dict) or report.get("tool") != TOOL:
        return None
    whole = isinstance(report.get("input"), dict) and isinstance(report.get("files"), list)
    return report if whole else None


def write_report(folder: Path, report: Report) -> None:
    draft = folder / f".{REPORT}"
    draft.write_text(json.dumps(report, indent=2) + "\n", encoding="ascii")
    draft.replace(folder / REPORT)
