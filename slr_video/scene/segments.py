"""What every input becomes: a sequence of segments, each a run of frames with their model."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from slr_video.scene.background.model import UserHints
from slr_video.scene.background.windows import Offered, Window, fit_windows
from slr_video.scene.camera.frame import Frame
from slr_video.scene.settings import SceneSettings


class Segment(NamedTuple):
    """If only the positions in `wanted` are, the other frames are there as their neighbours."""

    window: Window
    frames: Iterable[Frame]
    wanted: range | None = None


def buffered_segments(
    frames: Iterable[Frame], settings: SceneSettings, hints: UserHints, length: int
) -> Iterator[Segment]:
    """For an input that can be read only once. Frames wait in memory until `length` have come."""
    waiting: list[Frame] = []

    def offered() -> Iterator[Offered]:
        for frame in frames:
            waiting.append(frame)
            # A copy, so that a sample does not keep the pictures that are made from the frame.
            yield frame.position, partial(replace, frame)

    for window in fit_windows(offered(), settings, hints, length=length):
        own = deque(waiting)
        waiting.clear()
        yield Segment(window, drained(own))
        del window  # or it is held all through the next fit


def drained(frames: deque[Frame]) -> Iterator[Frame]:
    """Each frame is let go as it is taken."""
    while frames:
        yield frames.popleft()


def segments_read_twice(
    ahead: Iterable[Offered], frames: Iterator[Frame], settings: SceneSettings, hints: UserHints
) -> Iterator[Segment]:
    """For a file that cannot be sought. The first reading runs `ahead`, and keeps only samples."""
    next_frame = next(frames, None)

    def frames_until(last: float) -> Iterator[Frame]:
        nonlocal next_frame
        while next_frame and next_frame.position <= last:
            yield next_frame
            next_frame = next(frames, None)

    for window in fit_windows(ahead, settings, hints):
        yield Segment(window, frames_until(window.last))
    # A damaged file may give more frames the second time.
    yield Segment(window, frames_until(float("inf")))
