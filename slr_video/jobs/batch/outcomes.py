"""Many inputs: each ends as an outcome, and none can stop the rest."""

import os
import queue
from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from slr_video import stopping
from slr_video.errors import ClusterError, OptionError, SlrVideoError
from slr_video.jobs.results.identity import Identity
from slr_video.jobs.results.placement import stem_of
from slr_video.jobs.results.report import Report
from slr_video.jobs.separation import Job, run_job
from slr_video.jobs.workers.pools import WorkerPool
from slr_video.media.names import recording_order
from slr_video.media.reading.addresses import public_name
from slr_video.options.destination import names_a_video
from slr_video.options.separate import Options
from slr_video.options.units import parse_clock
from slr_video.outputs.context.recording import Progress
from slr_video.outputs.context.regions import check_files
from slr_video.outputs.pages.page_entries import camera_of


@dataclass(frozen=True)
class Outcome:
    """Either a report or an error. After a `fatal` one, no other input can be done.

    `files` is how many files the input joins.
    """

    input: str
    report: Report | None = None
    error: str | None = None
    fatal: bool = False
    files: int = 1

    @property
    def status(self) -> str:
        if self.report is None:
            return "failed"
        return "skipped" if self.report["skipped"] else self.report["status"]

    @property
    def damaged(self) -> bool:
        return self.report is not None and self.report["status"] == "damaged"


def plan(inputs: list[str], options: Options) -> list[Job]:
    """Raises before any work starts if the options do not suit the inputs, or name a bad file."""
    check_files(options)
    if options.join:
        files = tuple(sorted(inputs, key=lambda name: recording_order(Path(name))))
        return [Job(files[0], _own(options, files[0]), joined=files)] if files else []
    if len(inputs) > 1 and names_a_video(options.output):
        raise OptionError(
            f"output {options.output} is one video, but there are {len(inputs)} inputs"
        )
    if len(inputs) > 1 and parse_clock(options.clock):
        raise OptionError(
            f"clock gives one start time, but there are {len(inputs)} inputs; "
            "give them one at a time, or --join them if they are one recording"
        )
    # Letter case aside, for the file systems that ignore it.
    stems = [stem_of(name).casefold() for name in inputs]
    counts = Counter(stems)
    return [
        Job(name, _own(options, name), stem_is_shared=counts[stem] > 1)
        for name, stem in zip(inputs, stems, strict=True)
    ]


def _own(options: Options, name: str) -> Options:
    return options.for_camera(camera_names(name) if options.cameras else ())


def camera_names(name: str) -> set[str]:
    """What a region may call the input: its camera, as the page names it, or its file's name."""
    path = Identity(name).path
    return {camera_of(path), os.path.basename(path)}


def attempt(
    job: Job, progress: Progress | None = None, cluster: WorkerPool | None = None
) -> Outcome:
    """Run a job in this process."""
    name, files = public_name(job.input), len(job.joined) or 1
    try:
        return Outcome(name, run_job(job, progress, cluster), files=files)
    except SlrVideoError as error:
        return Outcome(name, None, str(error), isinstance(error, ClusterError), files)
    except Exception as error:
        return _unexpected(name, error)


def _unexpected(name: str, error: BaseException) -> Outcome:
    return Outcome(name, error=f"{name}: {type(error).__name__}: {' '.join(str(error).split())}")


def run_batch(
    jobs: list[Job],
    pool: WorkerPool,
    *,
    in_order: bool = False,
    progress: Mapping[str, Progress] | None = None,
) -> Iterator[Outcome]:
    """Yield outcomes as the jobs finish, or else in the order of the jobs.

    `progress` has a function for each input, which is called in its worker.
    """
    futures = {
        pool.submit(attempt, _anywhere(job), (progress or {}).get(job.input)): job.input
        for job in jobs
    }
    done: queue.Queue[Future] = queue.Queue()
    for future in futures:
        future.add_done_callback(done.put)
    while futures:
        stopping.check()
        try:
            future = done.get(timeout=stopping.POLL)
        except queue.Empty:
            pool.check()
            continue
        for ready in list(takewhile(Future.done, futures)) if in_order else [future]:
            name = public_name(futures.pop(ready))
            try:
                yield replace(pool.result(ready), input=name)
            except SlrVideoError as error:
                yield Outcome(name, error=f"{name}: {error}", fatal=isinstance(error, ClusterError))
            except Exception as error:
                yield _unexpected(name, error)


def _anywhere(job: Job) -> Job:
    """The job with absolute paths, since a worker's folder may not be ours."""
    options = job.options.with_images(os.path.abspath)
    options = replace(options, output=os.path.join(job.output.absolute(), ""))
    options = replace(
        options, label_model=options.label_model and os.path.abspath(options.label_model)
    )
    name = str(Path(job.input).absolute()) if job.input else job.input
    return replace(job, input=name, options=options)
