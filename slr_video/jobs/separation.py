"""One input, end to end."""

import os
import time
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from threadpoolctl import threadpool_limits

from slr_video.errors import OutputError
from slr_video.jobs import resuming
from slr_video.jobs.failures import blamed_on
from slr_video.jobs.folder import ResultFolder
from slr_video.jobs.identity import Identity
from slr_video.jobs.options import Options
from slr_video.jobs.pipeline import Progress, run_pipeline
from slr_video.jobs.report import Report, new_report, read_report
from slr_video.media.inputs import open_source, public_name
from slr_video.media.source import Source

# Beyond this, a codec's threads only add frames in flight; --jobs is the way to use more cores.
MOST_THREADS = 4


@dataclass(frozen=True)
class Job:
    """`threads` is the job's share of the machine; None means all of it."""

    input: str
    output: Path
    options: Options
    overwrite: bool = False
    stem_is_shared: bool = False
    threads: int | None = None


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_job(job: Job, progress: Progress | None = None) -> Report:
    """Separate the input, or find it done. The report that is returned says which, in `skipped`."""
    with blamed_on(public_name(job.input)):
        threads = min(job.threads or cores(), MOST_THREADS)
        source = open_source(job.input, Fraction(job.options.fps).limit_denominator(1001))
        identity = Identity(job.input)
        while True:
            folder = ResultFolder(identity.folder(job.output, stem_is_shared=job.stem_is_shared))
            with folder.held():
                # While this run waited for the lock, another input may have taken the name.
                if folder.path == identity.folder(job.output, stem_is_shared=job.stem_is_shared):
                    return _resume_or_run(job, source, identity, folder, threads, progress)


def _resume_or_run(
    job: Job,
    source: Source,
    identity: Identity,
    folder: ResultFolder,
    threads: int,
    progress: Progress | None,
) -> Report:
    asked = resuming.recorded(job.options)
    earlier = read_report(folder.path)
    if earlier and not job.overwrite and not source.live:
        if not (difference := resuming.difference(earlier, identity, asked, folder.path)):
            return earlier | {"output": os.path.abspath(folder.path), "skipped": True}
        raise OutputError(f"{folder.path} holds a result {difference}; --overwrite replaces it")
    draft = folder.begin(identity.path, overwrite=job.overwrite)
    started = time.perf_counter()
    report = new_report("separate", input=identity.record(), **asked)
    # One BLAS thread: the matrices are small, and results then do not depend on the machine's size.
    with threadpool_limits(1, "blas"):
        found = run_pipeline(source, job.options, folder, draft, threads, progress)
    report |= found | {"input": report["input"] | found["input"]}
    seconds = time.perf_counter() - started
    report["timings"]["total_seconds"] = round(seconds, 3)
    report["timings"]["frames_per_second"] = round(report["frames_read"] / seconds, 1)
    folder.commit(report)
    return report | {"skipped": False}
