"""A stored input that can be sought: its pieces are separated in any order, and then joined."""

import shutil
from collections.abc import Callable
from contextlib import nullcontext

from slr_video.jobs.batch.executors import WorkerPool, can_start_workers, local_pool
from slr_video.jobs.results.folder import PIECES
from slr_video.jobs.video import plan
from slr_video.jobs.video.outputs import FILES, Setup, video_names
from slr_video.jobs.video.overlay import Overlay, read_again
from slr_video.jobs.video.pieces import Work, read_piece
from slr_video.jobs.video.schedule import Scheduler
from slr_video.jobs.video.story import Story
from slr_video.jobs.video.tally import RunStats
from slr_video.media.reading.source import Findings, Source, Timeline
from slr_video.media.writing.writers import join_videos
from slr_video.memory import memory_limit
from slr_video.scene.settings import FILE_WINDOW


def run_in_pieces(
    source: Source,
    timeline: Timeline,
    setup: Setup,
    story: Story,
    findings: Findings,
    workers: int | WorkerPool,
    progress: Callable[[int], None],
) -> RunStats:
    """`hands` is a cluster, or the most processes to use here."""
    stretches = plan.stretches(timeline, setup.options.scene.window or FILE_WINDOW)
    work = Work(source, setup, timeline.time_of(timeline.first))
    (setup.folder / PIECES).mkdir(exist_ok=True)
    if "overlay" in setup.options.write:
        story.overlay = Overlay(setup, read_again(source, timeline, setup))
    tally, starts = RunStats(keep_plate=False), []

    def tell(first: int) -> None:
        piece, folder = read_piece(work.folder(first)), work.folder(first)
        tally.extend(piece.tally)
        findings.take(piece.findings)
        for index, moment in enumerate(piece.moments):
            story.add(moment, piece.shown.get(index))
        if (plate := folder / FILES["plate"]).exists():
            shutil.copyfile(plate, setup.folder / plate.name)
        if piece.moments:
            starts.append((folder, piece.moments[0].seconds))

    if isinstance(workers, WorkerPool):
        Scheduler(work, stretches, 1, tell).run(workers, progress, here=False)
    else:
        count = min(workers, memory_limit() // setup.memory(len(timeline.seconds)))
        board = Scheduler(
            work, stretches, count := max(count, 1) if can_start_workers() else 1, tell
        )
        workers = min(count, board.tasks) - 1
        with local_pool(workers) if workers > 0 else nullcontext() as pool:
            board.run(pool, progress, here=True)

    for name in video_names(setup.options).values() if starts else ():
        zero = starts[0][1]
        parts = [(folder / name, seconds - zero) for folder, seconds in starts]
        join_videos(parts, setup.folder / name, setup.format)
    return tally
