"""From a source's frames to the scene's."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from math import prod
from typing import NoReturn

from slr_video import stopping
from slr_video.errors import InputError
from slr_video.media.reading.source import LazyFrame
from slr_video.options.separate import Span
from slr_video.outputs.context.setup import Setup
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.grid import Grid
from slr_video.scene.camera.pictures import pad
from slr_video.scene.segments import drained

# So many frames go through each stage together. Large ones gain little, and stop at these bytes.
LONGEST_BATCH, BATCH_BYTES = 32, 24 * 2**20
# A frame that has let its source picture go still holds about this much for each working pixel.
WORKING_BYTES = 12


def held_bytes(setup: Setup) -> int:
    """About what a decoded frame takes."""
    source = setup.frame_bytes if setup.hints.source_size else 0
    return max(source, WORKING_BYTES * prod(setup.grid.shape))


def batch_size(setup: Setup) -> int:
    return max(min(BATCH_BYTES // held_bytes(setup), LONGEST_BATCH), 1)


def read_ahead(frames: Iterator[Frame], count: int) -> Iterator[Frame]:
    """Decoding several in a row keeps each stage's code and data in the processor's cache."""
    while ready := deque(islice(frames, count)):
        yield from drained(ready)


def spanned(frames: Iterable[LazyFrame], span: Span) -> Iterator[LazyFrame]:
    """Those between `--start` and `--end`, for an input that must be read from its beginning."""
    found = False
    for frame in frames:
        stopping.check()
        if span.over(frame.position, frame.seconds):
            break
        if span.begun(frame.position, frame.seconds):
            found = True
            yield frame
    if not found:
        where = "" if span == Span() else " between start and end"
        raise InputError(f"no frames could be read{where}")


def to_frame(lazy: LazyFrame, grid: Grid) -> Frame | None:
    """Left unconverted where it can be. None if it is unusable."""
    label = lazy.position, lazy.seconds, lazy.name
    if halved := lazy.halved(grid.halvings):
        shrunk = pad(halved.picture, grid.shape)
        return Frame(grid, lazy.fetch, shrunk, halved.to_bgr, *label)
    pixels = lazy.fetch()
    return None if pixels is None else Frame.of(pixels, grid, *label)


def to_frames(
    frames: Iterable[LazyFrame], grid: Grid, *, keep_source: bool = True
) -> Iterator[Frame]:
    """Without `keep_source`, the decoded pictures go, and the decoder can use them again."""
    usable = filter(None, (to_frame(frame, grid) for frame in frames))
    if keep_source:
        return usable
    return (replace(frame, fetch=_not_held) for frame in usable)


def _not_held() -> NoReturn:
    raise AssertionError("no output of this run needs a frame at source size")
