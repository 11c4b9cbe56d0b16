"""The review page, for one recording or for many. Its data is JSON inside the page itself."""

import json
import re
import time
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

# What the page shows of one recording. `page_entries.py` makes it.
Entry = dict[str, Any]

# Beside a page: the folder of its other files, and the picture on which regions are drawn.
FOLDER = "review"
SCENE = f"{FOLDER}/plate.jpg"
# Marks a page as this tool's, which may be replaced.
GENERATOR = b'<meta name="generator" content="slr-video">'


def write_page(path: Path, title: str, recordings: list[Entry], **more: Any) -> None:
    """`more` goes into the data too. The page shows `failures`."""
    import jinja2

    loader = jinja2.PackageLoader("slr_video.outputs", "pages")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    data = {"recordings": _on_one_clock(recordings), "failures": [], **more}
    html = environment.get_template("review.html").render(title=title, data=data)
    path.write_text(html, encoding="utf-8")


def _on_one_clock(recordings: list[Entry]) -> list[Entry]:
    """Each gets the `shift` of its times. Clocks that differ are shown in this machine's zone.

    That is settled here, so that whoever is sent the page sees the same times.
    """
    are_alike = len({entry["offset"] for entry in recordings if entry["clocked"]}) == 1
    return [entry | {"shift": 0 if are_alike else _to_local(entry)} for entry in recordings]


def _to_local(entry: Entry) -> float:
    if entry["offset"] is None:
        return 0
    instant = entry["spans"][0][0] - entry["offset"]
    return float(time.localtime(max(instant, 0)).tm_gmtoff - entry["offset"])


def is_foreign(path: Path) -> bool:
    return path.exists() and (path.is_dir() or GENERATOR not in path.read_bytes())


def read_data(path: Path) -> dict[str, Any]:
    """Empty if there is no such page, or its data cannot be read."""
    try:
        found = re.search(rb'<script id="data"[^>]*>(.*?)</script>', path.read_bytes(), re.DOTALL)
        data = json.loads(found[1]) if found else {}
    except (OSError, ValueError):
        return {}
    return data if isinstance(data, dict) else {}


def page_time(moment: datetime) -> float:
    """The seconds from 1970 to what the clock shows, whatever its offset."""
    return round((moment.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds(), 3)


def link_to(folder: str) -> str:
    return f"./{quote(folder, errors='surrogateescape')}/"
