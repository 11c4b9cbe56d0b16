"""What the report of an earlier release lacks, so that the rest of the code knows only today's."""

from pathlib import Path
from typing import Any

from slr_video.media.reading.clocks import clock_in_name
from slr_video.options.separate import Options

# The defaults of the first release, whose reports do not say which options were left alone.
FIRST_DEFAULTS: dict[str, Any] = {
    "write": ["background", "foreground", "plate", "preview"],
    "format": "h264",
    "start": None,
    "end": None,
    "fps": 25.0,
    "roi": [],
    "ignore": [],
    "min_area": "0.1%",
    "min_duration": "0.3s",
    "merge_gap": "1s",
    "sensitivity": 1.0,
    "window": None,
    "method": "slr-imat",
    "max_rank": None,
    "alpha": 0.5,
    "beta": 1.0,
    "max_outer": 200,
    "max_inner": 6,
    "tolerance": 0.0,
    "seed": 0,
}


def upgrade(report: dict[str, Any]) -> dict[str, Any]:
    """The report with every key that this release writes. None stands for what is not known."""
    report = {"checksums": None} | report
    if report.get("command") != "separate":
        return report
    options, source = report["options"], report["input"]
    changed = [key for key, value in options.items() if value != FIRST_DEFAULTS.get(key)]
    lacking = {
        "options_set": changed,
        "footage_seconds": round(report["frames_read"] / source["fps"], 3),
        "event_seconds": None,
        "objects": None,
        "never_seen_share": 0.0,
    }
    if "clock" not in report:
        named = clock_in_name(Path(source["path"]))
        start = named.start.isoformat(timespec="milliseconds") if named else None
        lacking["clock"] = {"start_time": start, "source": named.origin if named else None}
    all_options = Options().flat() | {"fps_given": None} | options
    return lacking | report | {"options": all_options}
