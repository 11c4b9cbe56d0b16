"""`slr_video.separate`: the command as a function."""

import os
import re
from collections.abc import Callable, Sequence
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Any

from slr_video.errors import OptionError, SlrVideoError
from slr_video.jobs.batch.discovery import find_inputs
from slr_video.jobs.batch.outcomes import plan
from slr_video.jobs.results.index import update_index
from slr_video.jobs.results.report import Report
from slr_video.jobs.separation import run_job
from slr_video.options.config import read_config
from slr_video.options.separate import OPTIONS, Options, names_in
from slr_video.outputs.context.recording import Progress, Step
from slr_video.outputs.table import outputs_for, with_labels_shown

ARGUMENTS = names_in("analysis", "outputs", "run")


def separate(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    progress: Callable[[int, int | None], None] | None = None,
    **options: Any,
) -> Report:
    """Separate one video, folder of stills, TIFF stack or stream into `output/<stem>/`.

    An `output` such as "foreground.mp4" gets one video, and no folder.

    Each option means what the flag of the same name means to `slr-video separate`. Times are
    "12.5s", "2m", "HH:MM:SS.mmm" or a frame number. `zone` maps names to regions, or lists texts
    "NAME=REGION". With `join`, `path` is a list of videos or a folder of them. `progress` is called
    with the frames separated and the expected total, or None. Nothing is printed.

    Returns:
        What `report.json` holds, plus `skipped`: True if the same result was already there.
        Damage is no error: look at `status` and `warnings`.

    Raises:
        InputError: the input cannot be read, has too few frames or is past a limit.
        OutputError: the results cannot be written, or would replace something.
        OptionError: an option is out of range.
    """
    if unknown := options.keys() - set(ARGUMENTS):
        raise TypeError(f"separate() got an unexpected keyword argument {min(unknown)!r}")
    paths = [path] if isinstance(path, str | os.PathLike) else path
    try:
        return _separate([os.fspath(own) for own in paths], _checked(options), progress)
    except SlrVideoError as error:
        error.args = (_with_arguments_for_flags(str(error)),)
        raise


def _checked(given: dict[str, Any]) -> Options:
    """A config file fills in what the caller left out. Its keys for the command are passed over."""
    configured = read_config(given["config"]) if given.get("config") else {}
    values = {name: value for name, value in configured.items() if name in ARGUMENTS} | given
    for name, value in values.items():
        if value is not None and (convert := OPTIONS[name].convert):
            values[name] = convert(value)
    write = values.get("write")
    write = [write] if isinstance(write, str) else write
    output, format = values.get("output", Options.output), values.get("format", Options.format)
    values["write"] = outputs_for(output, write, format)
    return with_labels_shown(Options(**values))


def _separate(
    names: list[str], options: Options, progress: Callable[[int, int | None], None] | None
) -> Report:
    if options.join:
        names = find_inputs(names, Path(options.output), recursive=False)
    if not names or (len(names) > 1 and not options.join):
        raise OptionError("give one input, or several with --join")
    job = plan(names, options)[0]
    report = run_job(job, progress and _frames_only(progress))
    if not job.video:
        update_index(job.output, {report["input"]["path"]: None}, create="review" in options.write)
    return report


def _with_arguments_for_flags(message: str) -> str:
    def argument(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        if name not in ARGUMENTS:
            return flag[0]
        return f"{name}=True" if getattr(Options, name) is False else f"{name}="

    return re.sub(r"(?<= )--([a-z-]+)", argument, message)


def _frames_only(progress: Callable[[int, int | None], None]) -> Progress:
    """Tells of each number of frames once, from 0 up."""
    told = -1

    def tell(step: Step) -> None:
        nonlocal told
        if step.phase in ("sampling", "separating") and step.done > told:
            told = step.done
            progress(step.done, step.total)

    return tell


def _spelt_out(function: Callable[..., Report]) -> Signature:
    """For `help` and for editors, with each option in place of `**options`."""
    own = signature(function)
    path, progress, _ = own.parameters.values()
    options = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=getattr(Options, name))
        for name in ARGUMENTS
    ]
    return own.replace(parameters=[path, *options, progress])


vars(separate)["__signature__"] = _spelt_out(separate)
