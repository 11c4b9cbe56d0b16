"""One input, end to end."""

import json
import os
import time
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from slr_video.errors import InputError, OptionError, OutputError
from slr_video.jobs.analysis.tuning import tuned
from slr_video.jobs.batch.executors import WorkerPool, cores
from slr_video.jobs.failures import blamed_on
from slr_video.jobs.live import run_live
from slr_video.jobs.results import resuming
from slr_video.jobs.results.folder import ResultFolder
from slr_video.jobs.results.identity import Identity
from slr_video.jobs.results.placement import claimed
from slr_video.jobs.results.report import Report, new_report, read_report
from slr_video.jobs.run import Run
from slr_video.jobs.single_video import SingleVideo
from slr_video.jobs.stored import StoredRun
from slr_video.media.reading.addresses import MALFORMED, is_mistyped_url, public_name
from slr_video.media.reading.inputs import open_source
from slr_video.media.reading.joined import Joined
from slr_video.media.reading.source import Reading, Source
from slr_video.media.reading.streams import VideoStream
from slr_video.options.separate import Options
from slr_video.outputs.common.recording import Progress, Step
from slr_video.outputs.common.stages import ResultOutput, writers_of
from slr_video.outputs.table import file_name

MADE_EARLIER = (
    "the other outputs in the folder are from an earlier release, whose masks and numbering may "
    "differ; --overwrite makes them all anew"
)


@dataclass(frozen=True)
class Job:
    """`workers` is how many processes may work on it; None means one for each core.

    `joined` has all the files of a recording that is in several, of which `input` is the first.
    With a `video`, that is all that is made, and `output` is not used.
    """

    input: str
    output: Path
    options: Options
    overwrite: bool = False
    stem_is_shared: bool = False
    workers: int | None = None
    joined: tuple[str, ...] = ()
    video: SingleVideo | None = None


def run_job(
    job: Job, progress: Progress | None = None, cluster: WorkerPool | None = None
) -> Report:
    """Separate the input, or find it done. The report that is returned says which, in `skipped`."""
    with blamed_on(public_name(job.input)):
        if any(map(is_mistyped_url, (job.input, *job.joined))):
            raise InputError(f"there is no such file, or {MALFORMED}")
        if job.video:
            job.video.check((job.input, *job.joined))
        fps = job.options.fps
        rate = None if fps is None else Fraction(fps).limit_denominator(1001)
        use_clocks = job.options.clock.lower() != "none"
        reading = Reading(rate, job.options.track, use_clocks, job.options.insecure)
        source: Source | VideoStream
        if job.joined:
            source = Joined(list(map(Path, job.joined)), reading)
        else:
            source = open_source(job.input, reading, job.options.reconnect_seconds)
        identity = Identity(job.input, job.joined)
        kinds = writers_of(job.options.write, ResultOutput) if identity.live else {}
        if cut := [name for name, kind in kinds.items() if kind.NEEDS_FILE]:
            raise OptionError(
                f"{' and '.join(cut)} must be cut from a file; record the stream first"
            )
        with job.video.workspace() if job.video else nullcontext(job.output) as output:
            shared = job.stem_is_shared
            with claimed(
                identity, output, overwrite=job.overwrite, stem_is_shared=shared
            ) as folder:
                report = _complete(job, folder, source, identity, progress, cluster)
            if job.video:
                return job.video.deliver(
                    report, file_name(job.options.write[0], job.options.format)
                )
            return report


def _complete(
    job: Job,
    folder: ResultFolder,
    source: Source | VideoStream,
    identity: Identity,
    progress: Progress | None,
    cluster: WorkerPool | None,
) -> Report:
    """Make the outputs that the folder lacks, or all of them anew."""
    options, timer = job.options, _Timer(progress)
    earlier = None if folder.aside else read_report(folder.path)
    replaces = job.overwrite
    if earlier and not replaces:
        replaces = resuming.is_outdated(earlier, identity)
        if difference := resuming.difference(earlier, resuming.recorded(options), folder.path):
            raise OutputError(f"{folder.path} holds a result {difference}; --overwrite replaces it")
    if earlier and replaces:
        if not identity.live:
            options = resuming.with_earlier_outputs(options, earlier)
        earlier = None
    asked = resuming.recorded(options)
    if earlier:
        lacking = tuple(name for name in options.write if name not in resuming.written(earlier))
        if not lacking:
            return earlier | {"output": os.path.abspath(folder.path), "skipped": True}
        options = replace(options, write=lacking)
    folder.check(identity.path, overwrite=replaces or earlier is not None)
    report = new_report("separate", input=identity.record(), **asked)
    draft = folder.begin(json.dumps([report, options.write])).absolute()
    workers = cluster or min(job.workers or cores(), cores())
    with tuned(), ExitStack() as cleanup:
        run = Run(
            options,
            folder,
            draft,
            report,
            workers,
            timer,
            cleanup,
            bool(job.video and job.video.is_piped),
        )
        if isinstance(source, VideoStream):
            report = run_live(run, source)
        else:
            report = StoredRun(run, source).run()
    if earlier:
        report["warnings"] += [MADE_EARLIER] * (earlier.get("version") != report["version"])
        report = resuming.with_earlier(report, earlier)
    report["timings"] = timer.timings(report["frames_read"])
    timer(Step("saving"))
    folder.commit(report, beside=earlier)
    return report | {"skipped": False}


class _Timer:
    """A progress function that notes when the first frame is done, and passes each step on."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._started, self._first_frame = progress, time.perf_counter(), 0.0

    def __call__(self, step: Step) -> None:
        if step.seconds and not self._first_frame:
            self._first_frame = time.perf_counter() - self._started
        if self._progress:
            self._progress(step)

    def timings(self, frames: int) -> dict[str, float]:
        seconds = time.perf_counter() - self._started
        return {
            "first_window_seconds": round(self._first_frame, 3),
            "frames_by_helper": 0,
            "total_seconds": round(seconds, 3),
            "frames_per_second": round(frames / seconds, 1),
        }
