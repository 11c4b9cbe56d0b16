"""One input, end to end."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from fractions import Fraction
from pathlib import Path

from threadpoolctl import threadpool_limits

from slr_video.errors import OutputError
from slr_video.jobs.failures import blamed_on
from slr_video.jobs.folder import ResultFolder
from slr_video.jobs.identity import Identity, digest
from slr_video.jobs.options import Options
from slr_video.jobs.outputs import Outputs, file_names
from slr_video.jobs.reading import Reading
from slr_video.jobs.region import build_region
from slr_video.jobs.report import Report, new_report, read_report
from slr_video.jobs.signals import on_first_stop
from slr_video.jobs.tally import Tally
from slr_video.jobs.threads import Behind
from slr_video.media.inputs import open_source, public_name
from slr_video.media.source import Source
from slr_video.scene.separator import Separator

# Takes the frames done so far and, if it is known, about how many there will be.
Progress = Callable[[int, int | None], None]

# Separated frames that may wait for the encoders.
FRAMES_BEHIND = 4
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
    options = job.options.flat()
    # A mask image counts by its content, wherever it lies.
    marks = {name: f"sha256:{digest([Path(name)])}" for name in job.options.region_images()}
    for key in ("roi", "ignore"):
        options[key] = [marks.get(text, text) for text in options[key]]
    earlier = read_report(folder.path)
    if earlier and not job.overwrite and not source.live:
        if not (difference := _difference(earlier, identity, options, folder.path)):
            return earlier | {"output": os.path.abspath(folder.path), "skipped": True}
        raise OutputError(f"{folder.path} holds a result {difference}; --overwrite replaces it")
    draft = folder.begin(identity.path, overwrite=job.overwrite)
    started = time.perf_counter()
    report = new_report("separate", input=identity.record(), options=options)
    # One BLAS thread: the matrices are small, and results then do not depend on the machine's size.
    with threadpool_limits(1, "blas"):
        _separate(source, job.options, folder, draft, report, threads, progress)
    seconds = time.perf_counter() - started
    report["timings"]["total_seconds"] = round(seconds, 3)
    report["timings"]["frames_per_second"] = round(report["frames_read"] / seconds, 1)
    folder.commit(report)
    return report | {"skipped": False}


def _difference(earlier: Report, identity: Identity, options: Report, folder: Path) -> str | None:
    """How a finished result differs from the one asked for, if it does."""
    if earlier.get("command") != "separate" or not identity.same_content(earlier["input"]):
        return "for a different input"
    before = earlier.get("options", {})
    if changed := [key.replace("_", "-") for key in options if before.get(key) != options[key]]:
        return f"made with other options ({', '.join(changed)})"
    if gone := [name for name in earlier["files"] if not (folder / name.split("/")[0]).exists()]:
        return f"from which {gone[0]} is missing"
    return None


def _separate(
    source: Source,
    options: Options,
    folder: ResultFolder,
    draft: Path,
    report: Report,
    threads: int,
    progress: Progress | None,
) -> None:
    """Write the outputs, and fill in the report."""
    started = time.perf_counter()
    separator = Separator(options.scene.sensitivity)
    tally = Tally(keep_plate="plate" in options.write)
    with ExitStack() as stack:
        reading = Reading(source, options, threads)
        stack.callback(reading.close)
        height, width = reading.first_frame().pixels.shape[:2]
        region = build_region(options, (height, width))
        if source.live:
            stack.enter_context(on_first_stop(reading.stop.set))
        expected = source.format.expected_frames if options.end is options.start is None else None
        if progress:
            progress(0, expected)
        for window, frame in reading.frames():
            if not tally.frames:
                report["timings"] = {
                    "first_window_seconds": round(time.perf_counter() - started, 3)
                }
                if source.live:
                    draft = folder.go_live(list(file_names(options).values()))
                outputs = Outputs(draft, options, source.format, region, window.model.levels)
                stack.callback(outputs.release)
                outputs.open(height * width, live=source.live, threads=max(threads // 2, 1))
                writing = Behind(outputs.write, FRAMES_BEHIND)
                stack.callback(writing.abandon)
            separation = separator(frame.pixels, window.model, frame.small)
            tally.add(window, frame, separation)
            writing.put(outputs.prepare(frame, separation))
            if progress:
                progress(tally.frames, expected)
        writing.finish()
        events = outputs.finish(tally.plate)
        findings = reading.findings()
        report["input"] |= {"width": width, "height": height, "fps": float(source.format.rate)}
        report |= {
            "status": "damaged" if findings.losses else "done",
            "interrupted": reading.stop.is_set(),
            "frames_read": tally.frames,
            "frames_lost": findings.frames_lost,
            **tally.span(),
            "events": events,
            "losses": [asdict(loss) for loss in findings.losses],
            "warnings": [*map(str, findings.losses), *findings.warnings, *tally.warnings()],
            "windows": tally.windows,
        }
