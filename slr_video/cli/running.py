"""Running the inputs of `separate`, and telling how each went."""

from collections.abc import Generator
from contextlib import ExitStack, closing, nullcontext
from dataclasses import replace
from pathlib import Path

from slr_video.cli import display, progress, status, summary
from slr_video.errors import OptionError
from slr_video.jobs.batch import outcomes as batch
from slr_video.jobs.batch.discovery import find_inputs, has_live, read_list
from slr_video.jobs.batch.outcomes import Outcome
from slr_video.jobs.failures import blamed_on
from slr_video.jobs.results.index import update_index
from slr_video.jobs.workers.pools import cluster, cores, local_pool
from slr_video.options.destination import names_a_video
from slr_video.options.separate import Options


def gather(inputs: list[str], options: Options) -> list[str]:
    files_from, quiet = options.files_from, options.quiet
    if not inputs and files_from is None:
        raise OptionError("no input given; try slr-video separate --help")
    if files_from == "-" and "-" in inputs:
        raise OptionError("standard input cannot be both the video and the list")
    listed = [] if files_from is None else read_list(files_from)
    # To cron, an empty pipe is an hour with no new recordings, and any word means a mail.
    if not inputs and not listed and not (quiet and files_from == "-"):
        display.say(f"warning: {files_from}: the list is empty, so there is nothing to do")
    return find_inputs(inputs + listed, Path(options.output), recursive=options.recursive)


def run(names: list[str], options: Options) -> Generator[Outcome, None, None]:
    """Many inputs go to workers whole, with one bar for all their footage.

    Fewer inputs than there are workers run one by one, each in pieces, with a bar of frames.
    """
    scheduler, quiet = options.scheduler, options.quiet
    if (len(names) > 1 or scheduler or options.join) and has_live(names):
        raise OptionError(
            "a stream must be the only input, and cannot be joined or sent to a cluster"
        )
    workers = min(options.jobs or cores(), cores())
    planned = batch.plan(names, options)
    _warn_of_unknown_cameras(names, options)
    with cluster(scheduler, display.say) if scheduler else nullcontext() as remote:
        if len(planned) == 1 or len(planned) < (remote.size if remote else workers):
            for job in planned:
                with progress.of_job(quiet=quiet) as tell:
                    outcome = batch.attempt(job, tell, remote)
                yield outcome
            return
        planned = [replace(job, options=replace(job.options, jobs=1)) for job in planned]
        with (
            nullcontext(remote) if remote else local_pool(workers) as pool,
            progress.of_batch(names, local=not remote, quiet=quiet) as meter,
        ):
            in_order = options.jobs is None and not remote
            tellers = meter.tellers if meter else None
            for outcome in batch.run_batch(planned, pool, in_order=in_order, progress=tellers):
                if meter:
                    meter.finished(outcome.input, (outcome.report or {}).get("footage_seconds", 0))
                yield outcome


def _warn_of_unknown_cameras(names: list[str], options: Options) -> None:
    known = {camera for name in names if options.cameras for camera in batch.camera_names(name)}
    for camera in sorted(options.cameras - known) if names else ():
        display.say(f"warning: no input is from the camera {camera!r}, so its regions are not used")


def show(outcomes: Generator[Outcome, None, None], options: Options) -> int:
    """Print each outcome as it comes, then the summary; return the exit status."""
    output, quiet = options.output, options.quiet
    rows, codes, errors = list[summary.Row](), set[int](), dict[str, str | None]()
    page: Path | None = None

    def index() -> None:
        nonlocal page
        if not names_a_video(output):
            with blamed_on(output):
                page = update_index(
                    Path(output), errors, create="review" in options.write and bool(rows)
                )

    # Results that were replaced before a stop must not be shown as they were.
    with ExitStack() as last, closing(outcomes):
        last.callback(index)
        for outcome in outcomes:
            line, row = _line(outcome), summary.Row.of(outcome)
            codes.add(line["exit_status"])
            if outcome.error:
                display.error(outcome.error)
            if not quiet or outcome.damaged:
                display.warnings(row.name, line["warnings"])
            if options.json:
                display.json_line(line)
            rows.append(row)
            errors[outcome.input] = outcome.error
            if outcome.fatal:
                break
    if not quiet:
        summary.show(rows)
    if (
        not quiet
        and not names_a_video(output)
        and (target := summary.what_to_open(rows, page, options))
    ):
        display.say(f"open {target}")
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
