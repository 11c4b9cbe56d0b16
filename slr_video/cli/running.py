"""Running the inputs of `separate`, and telling how each went."""

import os
from collections import Counter
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from slr_video.cli import display, status
from slr_video.errors import OptionError
from slr_video.jobs import batch
from slr_video.jobs.batch import Outcome
from slr_video.jobs.discovery import find_inputs, has_live, read_list
from slr_video.jobs.options import Options
from slr_video.jobs.region import load_region_image
from slr_video.jobs.separation import cores

# A summary of more inputs than this lists only those that went wrong.
LONGEST_TABLE = 20


def gather(
    inputs: list[str], files_from: str | None, output: Path, *, recursive: bool
) -> list[str]:
    if not inputs and files_from is None:
        raise OptionError("no input given; try slr-video separate --help")
    if files_from == "-" and "-" in inputs:
        raise OptionError("standard input cannot be both the video and the list")
    listed = [] if files_from is None else read_list(files_from)
    return find_inputs(inputs + listed, output, recursive=recursive)


def run(
    names: list[str],
    output: Path,
    options: Options,
    *,
    overwrite: bool,
    jobs: int,
    scheduler: str | None,
    quiet: bool,
) -> Generator[Outcome, None, None]:
    """A lone input runs here, with a bar of frames; several run in workers, with a bar of files."""
    alone = len(names) == 1 and scheduler is None
    if not alone and has_live(names):
        raise OptionError("a stream must be the only input, and cannot be sent to a cluster")
    for image in options.region_images():
        load_region_image(image)
    workers = max(min(jobs, len(names), cores()), 1)
    threads = 1 if scheduler else cores() // workers
    planned = batch.plan(names, output, options, overwrite=overwrite, threads=threads)
    if alone:
        with display.frame_bar(quiet=quiet) as progress:
            outcome = batch.attempt(planned[0], progress)
        yield outcome
        return
    from slr_video.jobs.executors import cluster, local_pool

    with (
        cluster(scheduler) if scheduler else local_pool(workers) as executor,
        display.bar("file", len(planned), quiet=quiet) as bar,
    ):
        for outcome in batch.run_batch(planned, executor):
            bar.update()
            yield outcome


def show(outcomes: Generator[Outcome, None, None], *, json: bool, quiet: bool) -> int:
    """Print each outcome as it comes, then the summary; return the exit status."""
    rows, codes = [], set()
    with closing(outcomes):
        for outcome in outcomes:
            line = _line(outcome)
            codes.add(line["exit_status"])
            if outcome.error:
                display.error(outcome.error)
            if not quiet or outcome.damaged:
                display.warnings(outcome.input, line["warnings"])
            if json:
                display.json_line(line)
            rows.append(_row(outcome))
    counts = Counter(row[1] for row in rows)
    if not quiet and counts != {"failed": 1}:
        if len(rows) > LONGEST_TABLE:
            rows = [row for row in rows if row[1] in ("failed", "damaged")]
        if rows:
            display.table(["input", "status", "frames", "rank", "seconds", "results"], rows)
        if counts.total() != 1:
            parts = [f"{count} {name}" for name, count in sorted(counts.items())]
            display.say(", ".join([f"{counts.total()} inputs", *parts]))
    worst_first = (status.INTERRUPTED, status.FAILED, status.DAMAGED)
    return next((code for code in worst_first if code in codes), status.DONE)


def _line(outcome: Outcome) -> dict:
    report = outcome.report or {}
    code = status.FAILED if outcome.error else status.DAMAGED if outcome.damaged else status.DONE
    return {
        "input": outcome.input,
        "status": outcome.status,
        "exit_status": status.INTERRUPTED if report.get("interrupted") else code,
        "error": outcome.error,
        **{key: report.get(key) for key in ("output", "frames_read", "frames_lost", "events")},
        "seconds": report.get("timings", {}).get("total_seconds"),
        "warnings": report.get("warnings", []),
    }


def _row(outcome: Outcome) -> list[str]:
    if (report := outcome.report) is None:
        return [outcome.input, outcome.status, "", "", "", ""]
    lost = f" ({report['frames_lost']} lost)" if report["frames_lost"] else ""
    inside = Path(report["output"]).is_relative_to(Path.cwd())
    return [
        outcome.input,
        outcome.status,
        f"{report['frames_read']}{lost}",
        str(max(window["rank"] for window in report["windows"])),
        "" if report["skipped"] else f"{report['timings']['total_seconds']:.1f}",
        os.path.relpath(report["output"]) if inside else report["output"],
    ]
