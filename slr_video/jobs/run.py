"""What the work on a stored input and on a stream have in common."""

from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from slr_video.jobs.analysis.stats import RunStats
from slr_video.jobs.results.folder import ResultFolder
from slr_video.jobs.results.report import Report
from slr_video.jobs.workers.pools import WorkerPool
from slr_video.media.reading.source import Findings, Format
from slr_video.options.separate import Options
from slr_video.options.units import parse_area
from slr_video.outputs.context.recording import Progress, Recording
from slr_video.outputs.context.regions import Regions, fitting_background
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.writers.needs import Needs
from slr_video.scene.background.model import UserHints


@dataclass(frozen=True, eq=False)
class Run:
    """`options.write` has the outputs to make now, in `draft`. `report` has the input and options.

    `workers` is a cluster, or the most processes to use here. `piped` is as in Setup.
    """

    options: Options
    folder: ResultFolder
    draft: Path
    report: Report
    workers: int | WorkerPool
    progress: Progress
    cleanup: ExitStack
    piped: bool = False

    @cached_property
    def needs(self) -> Needs:
        return Needs.of(self.options)

    def setup(self, format: Format, shape: tuple[int, ...], dtype: np.dtype) -> Setup:
        setup = setup_for(self.options, self.draft, format, shape, dtype)
        hints = replace(setup.hints, source_size=self.needs.separated_frames)
        return replace(setup, hints=hints, piped=self.piped)


def setup_for(
    options: Options, folder: Path, format: Format, shape: tuple[int, ...], dtype: np.dtype
) -> Setup:
    """For outputs that need no background at source size."""
    height, width = shape[:2]
    hints = UserHints(
        least_area=parse_area(options.min_area, height * width),
        background=fitting_background(options, shape, dtype),
        source_size=False,
    )
    frame_bytes = height * width * 3 * dtype.itemsize
    regions = Regions.of(options, (height, width))
    return Setup(folder, options, format, (height, width), frame_bytes, regions, hints)


def warnings_of(findings: Findings, stats: RunStats) -> list[str]:
    return [*map(str, findings.losses), *findings.warnings, *stats.warnings()]


def account(
    run: Run, recording: Recording, findings: Findings, stats: RunStats, counts: dict[str, Any]
) -> Report:
    """The report, but for its timings and its files."""
    setup, clock, span = recording.setup, recording.clock, stats.span()
    size = {"width": setup.shape[1], "height": setup.shape[0], "fps": float(setup.format.rate)}
    seconds = span["last_frame_seconds"] + setup.period - span["first_frame_seconds"]
    return run.report | {
        "input": run.report["input"] | size,
        "status": "damaged" if findings.losses else "done",
        "interrupted": False,
        "frames_read": stats.frames,
        "frames_lost": findings.frames_lost,
        **span,
        "footage_seconds": round(seconds, 3),
        "clock": {"start_time": clock.iso(0) or None, "source": clock.origin},
        **counts,
        "losses": [asdict(loss) for loss in findings.losses],
        "warnings": recording.warnings,
        "never_seen_share": stats.never_seen_share,
        "windows": stats.windows,
        "unregistered": stats.lost,
    }
