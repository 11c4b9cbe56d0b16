"""`slr_video.separate`: the command as a function."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import ParamSpec

from slr_video.errors import OptionError
from slr_video.jobs.batch.discovery import find_inputs
from slr_video.jobs.batch.outcomes import plan
from slr_video.jobs.results.index import update_index
from slr_video.jobs.results.report import Report
from slr_video.jobs.separation import run_job
from slr_video.options.config import read_config
from slr_video.options.separate import OUTPUT_FOLDER, Options, VideoFormat
from slr_video.outputs.common.recording import Progress, Step
from slr_video.outputs.table import outputs_for
from slr_video.scene.settings import Camera, Detector, SceneSettings
from slr_video.solver.settings import Method, SolverSettings

P = ParamSpec("P")
# Keys of a config that mean nothing to a function, and are passed over.
COMMAND_ONLY = ("json", "quiet", "recursive", "files_from", "scheduler")
# A mask image, "x,y,width,height", "x,y,x,y,x,y...", or those numbers.
Region = str | os.PathLike[str] | Sequence[int]


def _configurable(function: Callable[P, Report]) -> Callable[P, Report]:
    """Fill in, from the file that `config` names, the arguments that the caller left out."""

    @wraps(function)
    def configured(*arguments: P.args, **given: P.kwargs) -> Report:
        if isinstance(config := given.get("config"), str | os.PathLike):
            known = signature(function).parameters.keys() - {"path", "config", "progress"}
            for name, value in read_config(config, {*known, *COMMAND_ONLY}).items():
                if name in known:
                    given.setdefault(name, value)
        return function(*arguments, **given)

    return configured


@_configurable
def separate(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    output: str | os.PathLike[str] = OUTPUT_FOLDER,
    write: str | Iterable[str] | None = None,
    format: VideoFormat = Options.format,
    overwrite: bool = False,
    sensitivity: float = SceneSettings.sensitivity,
    window: int | None = SceneSettings.window,
    start: str | int | None = Options.start,
    end: str | int | None = Options.end,
    fps: float | None = Options.fps,
    roi: Region | Iterable[Region] = Options.roi,
    ignore: Region | Iterable[Region] = Options.ignore,
    min_area: str | int = Options.min_area,
    min_duration: str | int = Options.min_duration,
    merge_gap: str | int = Options.merge_gap,
    reconnect: str | int = Options.reconnect,
    jobs: int | None = None,
    before: str | int = Options.before,
    after: str | int = Options.after,
    background: str | os.PathLike[str] | None = None,
    join: bool = False,
    camera: Camera = SceneSettings.camera,
    detector: Detector = SceneSettings.detector,
    track: int | None = Options.track,
    clock: str | datetime = Options.clock,
    zone: str | Iterable[str] | Mapping[str, Region] = Options.zone,
    insecure: bool = Options.insecure,
    backdrop: str | os.PathLike[str] = Options.backdrop,
    config: str | os.PathLike[str] | None = None,
    method: Method = SolverSettings.method,
    max_rank: int | None = SolverSettings.max_rank,
    alpha: float = SolverSettings.alpha,
    beta: float = SolverSettings.beta,
    max_outer: int = SolverSettings.max_outer,
    max_inner: int = SolverSettings.max_inner,
    tolerance: float = SolverSettings.tolerance,
    progress: Callable[[int, int | None], None] | None = None,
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
    solver = SolverSettings(method, max_rank, alpha, beta, max_outer, max_inner, tolerance)
    options = Options(
        write=outputs_for(os.fspath(output), [write] if isinstance(write, str) else write, format),
        format=format,
        start=None if start is None else str(start),
        end=None if end is None else str(end),
        fps=fps,
        roi=_regions(roi),
        ignore=_regions(ignore),
        min_area=str(min_area),
        min_duration=str(min_duration),
        merge_gap=str(merge_gap),
        reconnect=str(reconnect),
        before=str(before),
        after=str(after),
        background=None if background is None else os.fspath(background),
        join=join,
        track=track,
        clock=str(clock),
        zone=_zones(zone),
        insecure=insecure,
        backdrop=os.fspath(backdrop),
        scene=SceneSettings(sensitivity, window, solver, camera, detector),
    )
    if jobs is not None and jobs < 1:
        raise OptionError(f"jobs must be 1 or more, not {jobs}")
    names = [os.fspath(p) for p in ([path] if isinstance(path, str | os.PathLike) else path)]
    names = find_inputs(names, Path(output), recursive=False) if join else names
    if not names or (len(names) > 1 and not join):
        raise OptionError("give one input, or several with join=True")
    job = plan(names, os.fspath(output), options, overwrite=overwrite, workers=jobs)[0]
    report = run_job(job, progress and _frames_only(progress))
    if not job.video:
        update_index(job.output, {report["input"]["path"]: None}, create="review" in options.write)
    return report


def _frames_only(progress: Callable[[int, int | None], None]) -> Progress:
    """Tells of each number of frames once, from 0 up."""
    told = -1

    def tell(step: Step) -> None:
        nonlocal told
        if step.phase in ("sampling", "separating") and step.done > told:
            told = step.done
            progress(step.done, step.total)

    return tell


def _zones(given: str | Iterable[str] | Mapping[str, Region]) -> tuple[str, ...]:
    if isinstance(given, Mapping):
        return tuple(
            f"{name}={text}" for name, region in given.items() for text in _regions(region)
        )
    return (given,) if isinstance(given, str) else tuple(given)


def _regions(given: Region | Iterable[Region]) -> tuple[str, ...]:
    if isinstance(given, str | os.PathLike):
        return (os.fspath(given),)
    items = list(given)
    if items and not any(isinstance(item, Iterable | os.PathLike) for item in items):
        return (",".join(map(str, items)),)
    return tuple(text for item in items for text in _regions(item))  # type: ignore[arg-type]
