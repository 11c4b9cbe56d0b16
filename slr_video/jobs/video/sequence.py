"""An input that must be read from its start: a stream, or a file that cannot be sought."""

from collections.abc import Callable, Iterable, Iterator

from slr_video.errors import InputError
from slr_video.jobs.options import Span
from slr_video.jobs.video.outputs import Outputs, Setup
from slr_video.jobs.video.overlay import Held, Overlay
from slr_video.jobs.video.panorama import leave_vistas
from slr_video.jobs.video.story import Story
from slr_video.jobs.video.tally import RunStats
from slr_video.media.reading.source import Findings, LazyFrame, Source
from slr_video.scene.background.model import UserHints
from slr_video.scene.background.windows import Window, fit_windows
from slr_video.scene.separator import Frame, separations
from slr_video.scene.settings import FILE_WINDOW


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


def fetched(frames: Iterable[LazyFrame], given: UserHints) -> Iterator[Frame]:
    for frame in frames:
        if (pixels := frame.fetch()) is not None:
            small = given.grid(pixels.shape).shrink(pixels)
            yield Frame(frame.position, frame.seconds, frame.name, pixels, small)


def read_twice(
    source: Source, setup: Setup, count: int, findings: Findings
) -> Iterator[tuple[Window, Frame]]:
    """Each frame with its window. A first reading runs a window ahead, and keeps only samples."""
    options = setup.options
    span, length = options.span, options.scene.window or FILE_WINDOW
    ahead = ((g.position, g.fetch) for g in spanned(source.frames(Findings()), span))
    expected = min(count, length) if span == Span() else 0
    windows = fit_windows(ahead, options.scene, expected=expected, hints=setup.given)
    window = next(windows)
    for frame in fetched(spanned(source.frames(findings), span), setup.given):
        while frame.position > window.last and (following := next(windows, None)):
            window = following
        yield window, frame


def run_in_sequence(
    frames: Iterable[tuple[Window, Frame]],
    setup: Setup,
    story: Story,
    progress: Callable[[int], None],
    *,
    live: bool,
) -> RunStats:
    tally = RunStats(keep_plate=setup.needs_plate)
    held = Held(lossless=setup.options.format != "h264")
    if "overlay" in setup.options.write:
        story.overlay = Overlay(setup, iter(held), live=live)
    with Outputs(setup, live=live, hold=held.add if story.overlay else None) as outputs:
        for window, separation in separations(
            frames, setup.options.scene, setup.period, prompt=live
        ):
            if separation.frame.position == window.first:
                leave_vistas(window, setup)
            tally.add(window, separation)
            story.add(outputs.write(separation), outputs.just_shown())
            progress(tally.frames)
        outputs.finish(tally.plate, setup.folder)
    return tally
