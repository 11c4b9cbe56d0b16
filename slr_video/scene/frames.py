"""Separating frames that a program already holds."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slr_video.arrays import Array
from slr_video.scene.background.model import NO_HINTS
from slr_video.scene.background.windows import stream_window
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.given_frames import FrameChecker, in_form_of
from slr_video.scene.loop import separations
from slr_video.scene.segments import buffered_segments
from slr_video.scene.settings import STILLS_RATE, Camera, Detector, SceneSettings, check_rate
from slr_video.solver.settings import Method, SolverSettings


class Separated(NamedTuple):
    """A frame's background, of the frame's shape and type, and its uint8 mask of 0 and 255."""

    background: Array
    mask: Array


def iter_separated(
    frames: Iterable[ArrayLike],
    *,
    sensitivity: float = SceneSettings.sensitivity,
    window: int | None = SceneSettings.window,
    max_rank: int | None = SolverSettings.max_rank,
    method: Method = SolverSettings.method,
    fps: float = STILLS_RATE,
    camera: Camera = SceneSettings.camera,
    detector: Detector = SceneSettings.detector,
) -> Iterator[Separated]:
    """Yield the background and mask of each frame, in order.

    Frames are read once and held until their window is full, so results lag by up to `window`
    frames. They are copied: the source may reuse its buffer.

    Args:
        frames: at least five arrays of one shape, (height, width) or (height, width, 3) in
            OpenCV's BGR order; uint8, uint16, or float from 0 to 1.
        sensitivity: higher finds fainter objects, and more noise.
        window: frames per background model; 100 by default, or fewer for large frames.
            Longer sees further ahead, and needs more memory.
        max_rank: the most lighting components in a background.
        method: "slr-imat", or "ialm" for the paper's baseline.
        fps: frames a second. It says how far apart to look for rain, snow and insects.
        camera: "fixed", "moving", or "auto" to tell from the frames.
        detector: "network", or "threshold" for the paper's rule, which has no learned weights.

    Raises:
        InputError: the frames are too few, or not such arrays.
        OptionError: an option is out of range.
    """
    settings = SceneSettings(
        sensitivity, window, SolverSettings(method, max_rank), camera, detector
    )
    check_rate(fps)
    return _separated(iter(frames), settings, 1 / fps)


def _separated(
    given: Iterator[ArrayLike], settings: SceneSettings, period: float
) -> Iterator[Separated]:
    head = [np.asarray(frame) for frame in islice(given, 1)]
    frames = (
        Frame.of(pixels, NO_HINTS.grid(pixels.shape), position, (position - 1) * period)
        for position, pixels in enumerate(map(FrameChecker(), chain(head, given)), 1)
    )
    first = list(islice(frames, 1))
    length = stream_window(settings, first[0].nbytes if first else 1)
    segments = buffered_segments(chain(first, frames), settings, NO_HINTS, length)
    for _, result in separations(segments, settings, period, prompt=True):
        yield Separated(in_form_of(head[0], result.background), result.mask)
