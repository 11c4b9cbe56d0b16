"""An input that must be read from its start: a stream, or a file that cannot be sought."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain

from slr_video.errors import InputError
from slr_video.jobs.analysis.frames import FrameOutputs, batch_size, gather, to_frame, to_frames
from slr_video.jobs.analysis.stats import RunStats
from slr_video.media.reading.source import Findings, LazyFrame, Source
from slr_video.options.separate import Span
from slr_video.outputs.common.recording import Progress, Step
from slr_video.outputs.common.setup import Setup
from slr_video.outputs.common.stages import Piece
from slr_video.scene.background.windows import Window, fit_windows
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.grid import Levels
from slr_video.scene.objects.detections import FrameDetections
from slr_video.scene.separator import separations

Paired = Iterator[tuple[Window, Frame]]


def spanned(frames: Iterable[LazyFrame], span: Span) -> Iterator[LazyFrame]:
    found = False
    for frame in frames:
        if span.over(frame.position, frame.seconds):
            break
        if span.begun(frame.position, frame.seconds):
            found = True
            yield frame
    if not found:
        raise InputError("no frames could be read" + " between start and end" * (span != Span()))


def read_twice(source: Source, setup: Setup, findings: Findings) -> Paired:
    """Each frame with its window. A first reading runs a window ahead, and keeps only samples."""
    span, scene, grid = setup.options.span, setup.options.scene, setup.grid
    ahead = spanned(source.frames(Findings()), span)
    offered = ((frame.position, partial(to_frame, frame, grid)) for frame in ahead)
    windows = fit_windows(offered, scene, setup.hints)
    window = next(windows)
    for frame in to_frames(spanned(source.frames(findings), span), grid):
        while frame.position > window.last and (following := next(windows, None)):
            window = following
        yield window, frame


def first_levels(pairs: Paired) -> tuple[Levels, Paired]:
    """The first model's range of values, and all the pairs. That model is not held for ever."""
    head = next(pairs)
    return head[0].model.levels, chain(iter([head]), pairs)


def run_in_sequence(
    pairs: Paired,
    setup: Setup,
    take: Callable[[Frame, FrameDetections], None],
    progress: Progress,
    expected: int | None = None,
    *,
    live: bool = False,
) -> tuple[RunStats, list[str]]:
    """Returns the outputs' warnings too. `take` gets each frame with its detections."""
    piece = Piece(setup.scratch("whole"), live=live)
    with ExitStack() as cleanup:
        outputs = FrameOutputs(setup, piece, cleanup)
        scene, size = setup.options.scene, batch_size(setup)
        for window, found in separations(pairs, scene, setup.period, prompt=live, batch_size=size):
            take(found.frame, outputs.add(window, found))
            done = outputs.stats.frames
            progress(Step("separating", done, expected, done * setup.period))
            del window, found  # or they are held all through a stream's next fit
        outputs.finish()
    return outputs.stats, gather(setup, [(piece.folder, 0.0)])
