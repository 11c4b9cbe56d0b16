"""Whether a finished result answers the command that is now given."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from slr_video.errors import OutputError
from slr_video.jobs.results.contents import ANALYSIS
from slr_video.jobs.results.identity import Identity, digest, on_disk
from slr_video.jobs.results.report import Report
from slr_video.media.reading.clocks import clock_in_name
from slr_video.options.separate import Options
from slr_video.outputs.table import OUTPUTS, options_unused_by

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
    # A picture counts by its content, wherever it lies.
    values = options.with_images(lambda name: f"sha256:{digest([Path(name)])}").flat()
    return {"options": values, "options_set": _differing(values, Options().flat())}


def _differing(values: dict[str, Any], defaults: dict[str, Any]) -> list[str]:
    return [key for key, value in values.items() if value != defaults.get(key)]


def difference(earlier: Report, asked: Report, folder: Path) -> str | None:
    """How a finished result differs from the one asked for, if it does.

    An option that both commands left alone is the same, whatever its default was or is. The
    outputs may differ, and so may an option that the outputs of either command do not heed.
    """
    if earlier.get("command") != "separate":
        return "of another command"
    before = earlier.get("options", {})
    chosen = {
        *asked["options_set"],
        *earlier.get("options_set", _differing(before, FIRST_DEFAULTS)),
    }
    chosen -= {
        "write",
        "insecure",
        *options_unused_by(written(earlier)),
        *options_unused_by(written(asked)),
    }
    # Earlier releases did not record it, and had a use for the rate only where it was needed.
    before = {"fps_given": asked["options"]["fps_given"]} | before
    if changed := [key for key in _differing(asked["options"], before) if key in chosen]:
        changed = list(dict.fromkeys(key.removesuffix("_given") for key in changed))
        return f"made with other options ({', '.join(changed).replace('_', '-')})"
    needed = (name for name in earlier["files"] if name != ANALYSIS)
    if gone := [name for name in needed if not (folder / name.split("/")[0]).exists()]:
        return f"from which {gone[0]} is missing"
    return None


def written(report: Report) -> list[str]:
    return list(report.get("options", {}).get("write", ()))


def is_outdated(earlier: Report, identity: Identity) -> bool:
    """Whether the input has grown since, or has a new name that gives it another time."""
    if not identity.same_content(earlier["input"]):
        return True
    if identity.is_at(earlier["input"]):
        return False
    named_then = clock_in_name(Path(on_disk(earlier["input"]["path"])))
    return named_then != clock_in_name(Path(identity.path))


def with_earlier_outputs(options: Options, earlier: Report) -> Options:
    """Options that also make every output of the `earlier` result, which they replace.

    An option that only those outputs heed keeps its value, unless it is given anew.
    """
    names = {*options.write, *written(earlier)}
    only_earlier = options_unused_by(options.write) - options_unused_by(written(earlier))
    left_alone = (key for key in only_earlier if getattr(options, key) == getattr(Options, key))
    kept = {key: earlier["options"][key] for key in left_alone if key in earlier["options"]}
    if kept.get("backdrop", "").startswith("sha256:"):
        raise OutputError("its foreground was made on a picture; give that --backdrop again")
    return replace(options, write=tuple(name for name in OUTPUTS if name in names), **kept)


def with_earlier(report: Report, earlier: Report) -> Report:
    """The report of a folder to whose `earlier` outputs those of `report` have been added."""
    names = {*written(earlier), *written(report)}
    unused = options_unused_by(written(report)) - options_unused_by(written(earlier))
    options = report["options"] | {
        key: earlier["options"].get(key, getattr(Options, key)) for key in unused
    }
    options["write"] = [name for name in OUTPUTS if name in names]
    counts = ("events", "event_seconds", "objects")
    return report | {
        **{key: earlier.get(key) for key in counts if report[key] is None},
        "options": options,
        "options_set": _differing(options, Options().flat()),
        "warnings": list(dict.fromkeys([*earlier.get("warnings", ()), *report["warnings"]])),
    }
