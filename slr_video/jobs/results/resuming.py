"""Whether a finished result answers the command that is now given."""

from pathlib import Path
from typing import Any

from slr_video.jobs.options import Options
from slr_video.jobs.results.identity import Identity, digest
from slr_video.jobs.results.report import Report

# The defaults behind a report that does not say which of its options were left alone.
FIRST_DEFAULTS: dict[str, Any] = {
    "write": ["background", "foreground", "plate", "preview"],
    **dict.fromkeys(("start", "end", "window", "max_rank")),
    **{"format": "h264", "fps": 25.0, "roi": [], "ignore": [], "sensitivity": 1.0},
    **{"min_area": "0.1%", "min_duration": "0.3s", "merge_gap": "1s", "method": "slr-imat"},
    **{"alpha": 0.5, "beta": 1.0, "max_outer": 200, "max_inner": 6, "tolerance": 0.0, "seed": 0},
}


def recorded(options: Options) -> Report:
    """The report's `options`, and in `options_set` the names of those that are not defaults."""
    values = options.flat()
    # A mask image counts by its content, wherever it lies.
    marks = {name: f"sha256:{digest([Path(name)])}" for name in options.region_images()}
    for key in ("roi", "ignore"):
        values[key] = [marks.get(text, text) for text in values[key]]
    if options.background is not None:
        values["background"] = f"sha256:{digest([Path(options.background)])}"
    return {"options": values, "options_set": _differing(values, Options().flat())}


def _differing(values: dict[str, Any], defaults: dict[str, Any]) -> list[str]:
    return [key for key, value in values.items() if value != defaults.get(key)]


def difference(earlier: Report, identity: Identity, asked: Report, folder: Path) -> str | None:
    """How a finished result differs from the one asked for, if it does.

    An option that both commands left alone is the same, whatever its default was or is.
    """
    if earlier.get("command") != "separate" or not identity.same_content(earlier["input"]):
        return "for a different input"
    before = earlier.get("options", {})
    chosen = {
        *asked["options_set"],
        *earlier.get("options_set", _differing(before, FIRST_DEFAULTS)),
    }
    # Earlier releases did not record it, and had a use for the rate only where it was needed.
    before = {"fps_given": asked["options"]["fps_given"]} | before
    if changed := [key for key in _differing(asked["options"], before) if key in chosen]:
        changed = list(dict.fromkeys(key.removesuffix("_given") for key in changed))
        return f"made with other options ({', '.join(changed).replace('_', '-')})"
    if gone := [name for name in earlier["files"] if not (folder / name.split("/")[0]).exists()]:
        return f"from which {gone[0]} is missing"
    return None
