"""From a source's frames to the scene's, and on to the outputs that need their pictures."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from math import prod
from pathlib import Path
from typing import NoReturn

from slr_video.jobs.analysis.stats import RunStats
from slr_video.media.reading.source import LazyFrame
from slr_video.outputs.common.setup import Setup
from slr_video.outputs.common.stages import FrameOutput, Piece, SeparatedFrame, writers_of
from slr_video.scene.background.windows import Window
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.grid import Grid, pad
from slr_video.scene.objects.detections import FrameDetections
from slr_video.scene.separator import Separation

# So many frames go through each stage together. Large ones gain little, and stop at these bytes.
LONGEST_BATCH, BATCH_BYTES = 32, 24 * 2**20
# A frame that has let its source picture go still holds about this much for each working pixel.
WORKING_BYTES = 12


def batch_size(setup: Setup) -> int:
    held = max(setup.frame_bytes * setup.hints.source_size, WORKING_BYTES * prod(setup.grid.shape))
    return max(min(BATCH_BYTES // held, LONGEST_BATCH), 1)


def read_ahead(frames: Iterator[Frame], count: int) -> Iterator[Frame]:
    """Decoding several in a row keeps each stage's code and data in the processor's cache."""
    while ready := deque(islice(frames, count)):
        while ready:
            yield ready.popleft()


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


class FrameOutputs:
    """The outputs of one piece that are made from backgrounds and masks, and its statistics."""

    def __init__(self, setup: Setup, piece: Piece, cleanup: ExitStack) -> None:
        piece.folder.mkdir(parents=True, exist_ok=True)
        self.stats, self._region = RunStats(), setup.regions.mask
        self._writers: list[FrameOutput] = []
        for name, kind in writers_of(setup.options.write, FrameOutput).items():
            self._writers.append(kind(setup, name, piece))
            cleanup.callback(self._writers[-1].release)

    def add(self, window: Window, separation: Separation) -> FrameDetections:
        self.stats.add(window, separation)
        frame = SeparatedFrame(window, separation, self._region)
        for writer in self._writers:
            writer.add(frame)
        return separation.detections()

    def finish(self) -> None:
        for writer in self._writers:
            writer.finish()


def gather(setup: Setup, pieces: list[tuple[Path, float]]) -> list[str]:
    """Make those outputs from what the pieces left. Returns warnings."""
    kinds = writers_of(setup.options.write, FrameOutput) if pieces else {}
    return [text for name, kind in kinds.items() for text in kind.gather(setup, name, pieces)]
