"""Whether a finished result answers the command that is now given."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from slr_video.errors import OutputError
from slr_video.jobs.results.contents import ANALYSIS
from slr_video.jobs.results.identity import Identity, digest, on_disk
from slr_video.jobs.results.report import Report
from slr_video.media.reading.clocks import clock_in_name
from slr_video.options.separate import Options
from slr_video.outputs.table import OUTPUTS, options_unused_by, showing_labels
from slr_video.version import __version__

MADE_EARLIER = (
    "the other outputs in the folder are from an earlier release, whose masks and numbering may "
    "differ; --overwrite makes them all anew"
)


class WorkLeft(NamedTuple):
    """The outputs `to_make` go beside the result that is `kept`, or make a whole new one."""

    options: Options
    to_make: tuple[str, ...]
    kept: Report | None = None


def work_left(
    options: Options, earlier: Report | None, identity: Identity, folder: Path
) -> WorkLeft:
    """Raises OutputError if the folder's `earlier` result differs, and may not be replaced."""
    if earlier is None or identity.live:
        return WorkLeft(options, options.write)
    if not options.overwrite and (reason := _difference(earlier, recorded(options), folder)):
        raise OutputError(f"{folder} holds a result {reason}; --overwrite replaces it")
    unlabelled = []
    if options.labels and not earlier["options"]["labels"]:
        unlabelled = showing_labels(written(earlier))
    # Another release numbers the objects otherwise, so its files cannot stay beside the new ones.
    is_renumbered = unlabelled and earlier["version"] != __version__
    if options.overwrite or is_renumbered or _is_outdated(earlier, identity):
        options = _with_earlier_outputs(options, earlier, written(earlier))
        return WorkLeft(options, options.write)
    options = _with_earlier_outputs(options, earlier, unlabelled)
    complete = set(written(earlier)) - set(unlabelled)
    return WorkLeft(options, tuple(name for name in options.write if name not in complete), earlier)


def recorded(options: Options) -> Report:
    """The report's `options`, and in `options_set` the names of those that are not defaults."""
    # A picture counts by its content, wherever it lies.
    values = options.with_images(lambda name: f"sha256:{digest([Path(name)])}").flat()
    return {"options": values, "options_set": _differing(values, Options().flat())}


def _differing(values: dict[str, Any], defaults: dict[str, Any]) -> list[str]:
    return [key for key, value in values.items() if value != defaults.get(key)]


def _difference(earlier: Report, asked: Report, folder: Path) -> str | None:
    """How a finished result differs from the one asked for, if it does.

    An option that both commands left alone is the same, whatever its default was or is. The
    outputs may differ, and so may an option that the outputs of either command do not heed.
    """
    if earlier.get("command") != "separate":
        return "of another command"
    chosen = {*asked["options_set"], *earlier["options_set"]} - {"write"}
    chosen -= options_unused_by(written(earlier)) | options_unused_by(written(asked))
    lacking = set(written(asked)) - set(written(earlier))
    if asked["options"]["labels"] or not showing_labels(lacking):
        chosen.discard("labels")
    if earlier["options"]["fps_given"] is None:
        chosen.discard("fps_given")
    if changed := [
        key for key in _differing(asked["options"], earlier["options"]) if key in chosen
    ]:
        changed = list(dict.fromkeys(key.removesuffix("_given") for key in changed))
        return f"made with other options ({', '.join(changed).replace('_', '-')})"
    needed = (name for name in earlier["files"] if name != ANALYSIS)
    if gone := [name for name in needed if not (folder / name.split("/")[0]).exists()]:
        return f"from which {gone[0]} is missing"
    return None


def written(report: Report) -> list[str]:
    return list(report.get("options", {}).get("write", ()))


def _is_outdated(earlier: Report, identity: Identity) -> bool:
    """Whether the input has grown since, or has a new name that gives it another time."""
    if not identity.same_content(earlier["input"]):
        return True
    if identity.is_at(earlier["input"]):
        return False
    named_then = clock_in_name(Path(on_disk(earlier["input"]["path"])))
    return named_then != clock_in_name(Path(identity.path))


def _with_earlier_outputs(options: Options, earlier: Report, outputs: list[str]) -> Options:
    """Options that also make these outputs of the `earlier` result, which they replace.

    An option that only those outputs heed keeps its value, unless it is given anew.
    """
    names = {*options.write, *outputs}
    only_earlier = options_unused_by(options.write) - options_unused_by(outputs)
    # The model is run only when it is asked for.
    only_earlier.discard("labels")
    left_alone = (key for key in only_earlier if getattr(options, key) == getattr(Options, key))
    kept = {key: earlier["options"][key] for key in left_alone}
    if kept.get("backdrop", "").startswith("sha256:"):
        raise OutputError("its foreground was made on a picture; give that --backdrop again")
    return replace(options, write=tuple(name for name in OUTPUTS if name in names), **kept)


def with_earlier(report: Report, earlier: Report) -> Report:
    """The report of a folder to whose `earlier` outputs those of `report` have been added."""
    names = {*written(earlier), *written(report)}
    unused = options_unused_by(written(report)) - options_unused_by(written(earlier))
    options = report["options"] | {key: earlier["options"][key] for key in unused}
    options["labels"] = options["labels"] or earlier["options"]["labels"]
    options["write"] = [name for name in OUTPUTS if name in names]
    counts = ("events", "event_seconds", "objects")
    warnings = [*earlier["warnings"], *report["warnings"]]
    if earlier["version"] != report["version"]:
        warnings.append(MADE_EARLIER)
    return report | {
        **{key: earlier[key] for key in counts if report[key] is None},
        "options": options,
        "options_set": _differing(options, Options().flat()),
        "warnings": list(dict.fromkeys(warnings)),
    }
