"""Many inputs: each ends as an outcome, and none can stop the rest."""

import os
import queue
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from pathlib import Path

import cv2

from slr_video.errors import SlrVideoError
from slr_video.jobs.identity import stem_of
from slr_video.jobs.options import Options
from slr_video.jobs.report import Report
from slr_video.jobs.separation import Job, Progress, run_job
from slr_video.jobs.threads import POLL
from slr_video.media.inputs import public_name


@dataclass(frozen=True)
class Outcome:
    """Either a report or an error."""

    input: str
    report: Report | None = None
    error: str | None = None

    @property
    def status(self) -> str:
        if self.report is None:
            return "failed"
        return "skipped" if self.report["skipped"] else self.report["status"]

    @property
    def damaged(self) -> bool:
        return self.report is not None and self.report["status"] == "damaged"


def plan(
    inputs: list[str], output: Path, options: Options, *, overwrite: bool, threads: int | None
) -> list[Job]:
    # Letter case aside, for the file systems that ignore it.
    stems = Counter(stem_of(name).casefold() for name in inputs)
    return [
        Job(name, output, options, overwrite, stems[stem_of(name).casefold()] > 1, threads)
        for name in inputs
    ]


def attempt(job: Job, progress: Progress | None = None) -> Outcome:
    """Run a job in this process."""
    name = public_name(job.input)
    # The job's own threads fill its cores; OpenCV's would only fight them.
    cv2.setNumThreads(1)
    try:
        return Outcome(name, run_job(job, progress))
    except SlrVideoError as error:
        return Outcome(name, error=str(error))
    except Exception as error:
        return _unexpected(name, error)


def _unexpected(name: str, error: BaseException) -> Outcome:
    return Outcome(name, error=f"{name}: {type(error).__name__}: {' '.join(str(error).split())}")


def run_batch(jobs: list[Job], executor: Executor) -> Iterator[Outcome]:
    """Yield outcomes as the jobs finish."""
    futures = {executor.submit(attempt, _anywhere(job)): job.input for job in jobs}
    done: queue.SimpleQueue[Future] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    while futures:
        # A wait without a limit can sleep through a signal until a job ends.
        try:
            future = done.get(timeout=POLL)
        except queue.Empty:
            continue
        name = futures.pop(future)
        try:
            outcome = future.result()
        except Exception as error:
            outcome = _unexpected(name, error)
        yield replace(outcome, input=name)


def _anywhere(job: Job) -> Job:
    """The job with absolute paths, since a worker's folder may not be ours."""
    images = job.options.region_images()
    roi, ignore = (
        tuple(os.path.abspath(text) if text in images else text for text in texts)
        for texts in (job.options.roi, job.options.ignore)
    )
    options = replace(job.options, roi=roi, ignore=ignore)
    name = str(Path(job.input).absolute()) if job.input else job.input
    return replace(job, input=name, output=job.output.absolute(), options=options)
