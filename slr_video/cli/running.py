"""Running the inputs of `separate`, and telling how each went."""

import os
from collections import Counter
from collections.abc import Generator
from contextlib import closing, nullcontext
from pathlib import Path

from slr_video.cli import display, status
from slr_video.errors import OptionError
from slr_video.jobs.batch import outcomes as batch
from slr_video.jobs.batch.discovery import find_inputs, has_live, read_list
from slr_video.jobs.batch.executors import cluster, cores, local_pool
from slr_video.jobs.batch.outcomes import Outcome
from slr_video.jobs.failures import blamed_on
from slr_video.jobs.options import Options
from slr_video.jobs.video.region import check_files
from slr_video.jobs.video.review import write_index

# A summary of more inputs than this lists only those that went wrong.
LONGEST_TABLE = 20


def gather(
    inputs: list[str], files_from: str | None, output: Path, *, recursive: bool, quiet: bool
) -> list[str]:
    if not inputs and files_from is None:
        raise OptionError("no input given; try slr-video separate --help")
    if files_from == "-" and "-" in inputs:
        raise OptionError("standard input cannot be both the video and the list")
    listed = [] if files_from is None else read_list(files_from)
    # To cron, an empty pipe is an hour with no new recordings, and any word means a mail.
    if not inputs and not listed and not (quiet and files_from == "-"):
        display.say(f"warning: {files_from}: the list is empty, so there is nothing to do")
    return find_inputs(inputs + listed, output, recursive=recursive)


def run(
    names: list[str],
    output: Path,
    options: Options,
    *,
    overwrite: bool,
    jobs: int | None,
    scheduler: str | None,
    quiet: bool,
) -> Generator[Outcome, None, None]:
    """Many inputs go to workers whole, with a bar of files.

    Fewer inputs than there are workers run one by one, each in pieces, with a bar of frames.
    """
    if (len(names) > 1 or scheduler or options.join) and has_live(names):
        raise OptionError(
            "a stream must be the only input, and cannot be joined or sent to a cluster"
        )
    check_files(options)
    workers = min(jobs or cores(), cores())
    with cluster(scheduler, display.say) if scheduler else nullcontext() as remote:
        if options.join or len(names) == 1 or len(names) < (remote.size if remote else workers):
            for job in batch.plan(names, output, options, overwrite=overwrite, workers=workers):
                with display.frame_bar(quiet=quiet) as progress:
                    outcome = batch.attempt(job, progress, remote)
                yield outcome
            return
        planned = batch.plan(names, output, options, overwrite=overwrite, workers=1)
        with (
            nullcontext(remote) if remote else local_pool(workers) as pool,
            display.bar("file", len(planned), quiet=quiet) as bar,
        ):
            for outcome in batch.run_batch(planned, pool, in_order=jobs is None and not remote):
                bar.update()
                yield outcome


def show(
    outcomes: Generator[Outcome, None, None], *, json: bool, quiet: bool, index: Path | None
) -> int:
    """Print each outcome as it comes, then the summary; return the exit status.

    `index` is the folder for a page that lists them all, if one is wanted.
    """
    rows, codes, lines = [], set(), []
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
            lines += [line] * (index is not None)
            if outcome.fatal:
                break
    counts = Counter(row[1] for row in rows)
    if not quiet and counts and counts != {"failed": 1}:
        if len(rows) > LONGEST_TABLE:
            rows = [row for row in rows if row[1] in ("failed", "damaged")]
        if rows:
            display.table(["input", "status", "frames", "rank", "seconds", "results"], rows)
        if counts.total() != 1:
            parts = [f"{count} {name}" for name, count in sorted(counts.items())]
            display.say(", ".join([f"{counts.total()} inputs", *parts]))
    if index is not None and lines:
        with blamed_on(str(index)):
            page = write_index(index, lines)
        if not quiet:
            display.say(f"to review them, open {page}")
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
