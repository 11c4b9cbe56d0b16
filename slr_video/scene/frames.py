"""Separating frames that a program already holds."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.scene.background.model import NO_HINTS
from slr_video.scene.background.windows import stream_window
from slr_video.scene.camera.frame import Frame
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
        for position, pixels in _checked(chain(head, given))
    )
    first = list(islice(frames, 1))
    length = stream_window(settings, first[0].nbytes if first else 1)
    segments = buffered_segments(chain(first, frames), settings, NO_HINTS, length)
    for _, result in separations(segments, settings, period, prompt=True):
        background, shape, dtype = result.background, head[0].shape, head[0].dtype
        if background.size != np.prod(shape):
            background = cv2.cvtColor(background, cv2.COLOR_BGR2GRAY)
        if dtype.kind == "f":
            background = background / np.iinfo(np.uint16).max
        yield Separated(background.reshape(shape).astype(dtype), result.mask)


def _checked(frames: Iterable[ArrayLike]) -> Iterator[tuple[int, Array]]:
    """Each frame's position, and a copy of its pixels as the scene takes them."""
    first = None
    for position, given in enumerate(frames, 1):
        frame = np.array(given, order="C")
        kind = frame.shape, frame.dtype
        first = first or kind
        if kind != first:
            raise InputError(f"frame {position} is {kind}, but the first is {first}")
        if frame.shape[2:] not in ((), (1,), (3,)) or frame.ndim < 2 or min(frame.shape[:2]) < 8:
            raise InputError(
                f"a frame must be (height, width[, 3]) from 8 x 8 up, not {frame.shape}"
            )
        if frame.dtype.kind == "f":
            if not 0 <= frame.min() <= frame.max() <= 1:
                raise InputError(f"frame {position} is float, but not all from 0 to 1")
            frame = (frame.astype(np.float32) * np.iinfo(np.uint16).max).round().astype(np.uint16)
        elif frame.dtype not in (np.uint8, np.uint16):
            raise InputError(f"a frame must be uint8, uint16 or float, not {frame.dtype}")
        if frame.shape[2:] != (3,):
            frame = cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR)
        yield position, frame
