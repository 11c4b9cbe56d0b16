"""One input, end to end."""

import json
import os
import time
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from slr_video import stopping
from slr_video.errors import InputError, OptionError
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
from slr_video.jobs.workers.pools import WorkerPool, cores
from slr_video.media.reading.addresses import MALFORMED, is_mistyped_url, public_name
from slr_video.media.reading.inputs import open_source
from slr_video.media.reading.joined import Joined
from slr_video.media.reading.source import Reading, Source
from slr_video.media.reading.streams import VideoStream
from slr_video.options.destination import names_a_video
from slr_video.options.separate import Options
from slr_video.outputs.context.recording import Progress, Step
from slr_video.outputs.table import file_name
from slr_video.outputs.writers.needs import Needs


@dataclass(frozen=True)
class Job:
    """`joined` has all the files of a recording that is in several. `input` is the first."""

    input: str
    options: Options
    stem_is_shared: bool = False
    joined: tuple[str, ...] = ()

    @property
    def output(self) -> Path:
        return Path(self.options.output)

    @property
    def video(self) -> SingleVideo | None:
        """If that is all that is to be made."""
        if names_a_video(self.options.output):
            return SingleVideo(self.output, self.options.overwrite)
        return None


def run_job(
    job: Job, progress: Progress | None = None, cluster: WorkerPool | None = None
) -> Report:
    """Separate the input, or find it done. The report that is returned says which, in `skipped`."""
    options, video = job.options, job.video
    with blamed_on(public_name(job.input)):
        if any(map(is_mistyped_url, (job.input, *job.joined))):
            raise InputError(f"there is no such file, or {MALFORMED}")
        if video:
            video.check((job.input, *job.joined))
        source, identity = _opened(job), Identity(job.input, job.joined)
        if identity.live and (cut := Needs.of(options).cut_from_file):
            raise OptionError(
                f"{' and '.join(cut)} must be cut from a file; record the stream first"
            )

        with video.workspace() if video else nullcontext(job.output) as output:
            with claimed(
                identity, output, overwrite=options.overwrite, stem_is_shared=job.stem_is_shared
            ) as folder:
                report = _complete(job, folder, source, identity, _Timer(progress), cluster)
            if video:
                return video.deliver(report, file_name(options.write[0], options.format))
            return report


def _opened(job: Job) -> Source | VideoStream:
    options = job.options
    rate = None if options.fps is None else Fraction(options.fps).limit_denominator(1001)
    reading = Reading(rate, options.track, options.uses_clocks, options.insecure)
    if job.joined:
        return Joined(list(map(Path, job.joined)), reading)
    return open_source(job.input, reading, options.reconnect_seconds)


def _complete(
    job: Job,
    folder: ResultFolder,
    source: Source | VideoStream,
    identity: Identity,
    timer: "_Timer",
    cluster: WorkerPool | None,
) -> Report:
    """Make the outputs that the folder lacks, or all of them anew."""
    earlier = None if folder.aside else read_report(folder.path)
    work = resuming.work_left(job.options, earlier, identity, folder.path)
    if work.kept and not work.to_make:
        return work.kept | {"output": os.path.abspath(folder.path), "skipped": True}
    folder.check(identity.path, overwrite=job.options.overwrite or earlier is not None)

    report = new_report("separate", input=identity.record(), **resuming.recorded(work.options))
    draft = folder.begin(json.dumps([report, work.to_make])).absolute()
    options = replace(work.options, write=work.to_make)
    workers = cluster or min(options.jobs or cores(), cores())
    is_piped = bool(job.video and job.video.is_piped)
    with ExitStack() as cleanup:
        run = Run(options, folder, draft, report, workers, timer, cleanup, is_piped)
        if isinstance(source, VideoStream):
            report = run_live(run, source)
        else:
            report = StoredRun(run, source).run()

    if work.kept:
        report = resuming.with_earlier(report, work.kept)
    report["timings"] = timer.timings(report["frames_read"])
    timer(Step("saving"))
    folder.commit(report, beside=work.kept)
    return report | {"skipped": False}


class _Timer:
    """A progress function that notes when the first frame is done, and passes each step on.

    Between any two steps, the run may be stopped.
    """

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._started, self._first_frame = progress, time.perf_counter(), 0.0

    def __call__(self, step: Step) -> None:
        stopping.check()
        if step.seconds and not self._first_frame:
            self._first_frame = time.perf_counter() - self._started
        if self._progress:
            self._progress(step)

    def timings(self, frames: int) -> dict[str, float]:
        seconds = time.perf_counter() - self._started
        return {
            "first_window_seconds": round(self._first_frame, 3),
            "total_seconds": round(seconds, 3),
            "frames_per_second": round(frames / seconds, 1),
        }
