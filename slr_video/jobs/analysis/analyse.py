"""Analysing segments: a file's piece, a file that cannot be sought, or a stream."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

from slr_video import stopping
from slr_video.jobs.analysis.frames import batch_size
from slr_video.jobs.analysis.stats import RunStats
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.writers.stages import FrameOutput, Piece, SeparatedFrame, writers_of
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.levels import Levels
from slr_video.scene.loop import separations
from slr_video.scene.objects.detections import FrameDetections
from slr_video.scene.segments import Segment

Take = Callable[[Frame, FrameDetections], None]


def analyse(segments: Iterable[Segment], setup: Setup, piece: Piece, take: Take) -> RunStats:
    """Write the outputs that need each frame's pictures. `take` gets each frame's detections."""
    piece.folder.mkdir(parents=True, exist_ok=True)
    stats, writers = RunStats(), list[FrameOutput]()
    with ExitStack() as cleanup:
        for name, kind in writers_of(setup.options.write, FrameOutput).items():
            writers.append(kind(setup, name, piece))
            cleanup.callback(writers[-1].release)
        scene, size = setup.options.scene, batch_size(setup)
        results = separations(segments, scene, setup.period, prompt=piece.live, batch_size=size)
        for window, separation in results:
            stopping.check()
            stats.add(window, separation)
            separated = SeparatedFrame(window, separation, setup.regions.mask)
            for writer in writers:
                writer.add(separated)
            take(separation.frame, separation.detections())
            del window, separation, separated  # or they are held all through a stream's next fit
        for writer in writers:
            writer.finish()
    return stats


def gather(setup: Setup, pieces: list[tuple[Path, float]]) -> list[str]:
    """Make those outputs from each piece's folder and start. Returns warnings."""
    warnings = []
    for name, kind in writers_of(setup.options.write, FrameOutput).items() if pieces else ():
        warnings += kind.gather(setup, name, pieces)
    return warnings


def first_levels(segments: Iterator[Segment]) -> tuple[Levels, Iterator[Segment]]:
    """The first model's range of values, and all the segments. That model is not held for ever."""
    first = next(segments)
    return first.window.model.levels, chain(iter([first]), segments)
