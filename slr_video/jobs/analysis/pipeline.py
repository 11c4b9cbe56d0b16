"""A stored input that can be sought: its pieces are separated in any order, and then joined."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from slr_video.jobs.analysis import plan
from slr_video.jobs.analysis.analyse import gather
from slr_video.jobs.analysis.frames import to_frames
from slr_video.jobs.analysis.pieces import Work, read_piece
from slr_video.jobs.analysis.schedule import Scheduler
from slr_video.jobs.analysis.store import Summary
from slr_video.jobs.workers.pools import WorkerPool, can_start_workers, local_pool
from slr_video.media.reading.source import Findings, Source, Timeline
from slr_video.memory import memory_limit
from slr_video.outputs.context.recording import Progress, Step
from slr_video.outputs.context.setup import Setup
from slr_video.scene.background.windows import capacity
from slr_video.scene.camera.frame import Frame
from slr_video.scene.settings import FILE_WINDOW

# Beside its samples, a process holds about this much, and this many frames' worth of pictures.
PROCESS_BYTES = 150 * 2**20
FRAMES_IN_HAND = 16
# A fit takes this many bytes for each working pixel of each sample.
FIT_BYTES = 20
# A file whose frames take no more than this may be held, and decoded only once.
HELD_BYTES = 192 * 2**20


def memory_needed(setup: Setup, frames: int) -> int:
    """About the most bytes that a process takes for an input of so many frames."""
    held = min(capacity(setup.frame_bytes), frames) + FRAMES_IN_HAND
    return PROCESS_BYTES + held * (setup.frame_bytes + FIT_BYTES * math.prod(setup.grid.shape))


def run_in_pieces(
    source: Source,
    timeline: Timeline,
    setup: Setup,
    workers: int | WorkerPool,
    progress: Progress,
    store: Callable[[bytes], None],
    windows: float | None = None,
) -> tuple[Summary, list[str]]:
    """Returns the outputs' warnings too. `workers` is a cluster, or the most processes to use here.

    `store` gets each piece's detections, in order. With `windows`, only the first frame of each of
    so many is separated.
    """
    stretches = plan.stretches(timeline, setup.options.scene.window or FILE_WINDOW)
    if windows is not None:
        stretches = [
            replace(s, pieces=[(s.first, s.first)]) for s in stretches if s.index < windows
        ]
    work = Work(source, setup, timeline.time_of(timeline.first))
    summary, starts = Summary(display=setup.display), list[tuple[Path, float]]()
    total = sum(last - first + 1 for stretch in stretches for first, last in stretch.pieces)

    def collect(first: int) -> None:
        stats, findings, detections = read_piece(work.folder(first))
        if stats.frames:
            start = stats.span()["first_frame_seconds"]
            if setup.format.playback:
                start = summary.stats.frames / float(setup.format.playback)
            starts.append((work.folder(first), start))
            store(detections)
        summary.stats.extend(stats)
        summary.findings.take(findings)

    def count(done: int) -> None:
        phase = "separating" if done else "fitting the background"
        progress(Step(phase, done, total, done * setup.period))

    progress(Step("sampling", 0, total))
    if isinstance(workers, WorkerPool):
        Scheduler(work, stretches, 1, collect).run(workers, count, here=False)
    else:
        most = min(workers, memory_limit() // memory_needed(setup, len(timeline.seconds)))
        most = max(most, 1) if can_start_workers() else 1
        if most == len(stretches) == 1 and windows is None:
            work = replace(work, held=_decoded_once(source, timeline, setup))
        scheduler = Scheduler(work, stretches, most, collect)
        others = min(most, scheduler.tasks) - 1
        with local_pool(others) if others > 0 else nullcontext() as pool:
            scheduler.run(pool, count, here=True)
    progress(Step("joining pieces"))
    return summary, gather(setup, [(path, start - starts[0][1]) for path, start in starts])


def _decoded_once(source: Source, timeline: Timeline, setup: Setup) -> list[Frame]:
    """Every frame; none if they are too many, or if any is damaged."""
    pixels = math.prod(setup.grid.shape) + setup.pixels * setup.hints.source_size
    if pixels * setup.frame_bytes // setup.pixels * len(timeline.seconds) > HELD_BYTES:
        return []
    findings = Findings()
    decoded = source.frames(findings, timeline)
    held = list(to_frames(decoded, setup.grid, keep_source=setup.hints.source_size))
    return held if findings == Findings() and len(held) == len(timeline.seconds) else []
