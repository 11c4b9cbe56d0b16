"""Frame by frame: a background and a mask, from the model of the frame's window."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.backdrop import Backdrop
from slr_video.scene.background.matching import Matcher
from slr_video.scene.background.model import Model
from slr_video.scene.background.moving import FrameRegistrar, MovingCameraModel
from slr_video.scene.background.windows import Window
from slr_video.scene.camera import shake
from slr_video.scene.camera.grid import grey, halve
from slr_video.scene.camera.registration import at_source_size
from slr_video.scene.camera.tiles import Tiles
from slr_video.scene.foreground.outline import edge_bar, largest_difference, refine
from slr_video.scene.foreground.temporal_filter import SIDE, Sighting, lasting, stride
from slr_video.scene.objects.moments import find_blobs
from slr_video.scene.outliers.rule import find_outliers
from slr_video.scene.settings import SceneSettings

# An empty scene is still empty while no cell has changed by more than this many levels.
QUIET = 4.0
# A pixel is darker than its background from this many levels up.
DARKER = 3.0


@dataclass(frozen=True, eq=False)
class Frame:
    """A source frame, and the same at working size. `position` counts from 1.

    An empty frame's `pixels` are seldom read, so `source` may be a function that makes them.
    """

    position: int
    seconds: float
    name: str
    source: Array | Callable[[], Any]
    small: Array

    @cached_property
    def pixels(self) -> Array:
        return self.source() if callable(self.source) else self.source


@dataclass(frozen=True, eq=False)
class Separation:
    """One frame's results. Those at source size are computed when first read.

    `darker` is as in a Sighting, and `before` is the working-size frame of a moment earlier.
    With a moving camera, `step` is the homography from the frame before, in source pixels, and a
    frame that could not be registered is `lost`.
    """

    frame: Frame
    steadied: Array
    backdrop: Backdrop
    motion: Array | None
    working_mask: Array
    darker: Array
    before: Array
    step: Array | None = None
    lost: bool = False

    @cached_property
    def empty(self) -> bool:
        return not cv2.countNonZero(self.working_mask)

    @cached_property
    def background(self) -> Array:
        return shake.to_frame(self.backdrop.source, self.motion, self.backdrop.model.grid.factor)

    @cached_property
    def mask(self) -> Array:
        """0 for background and 255 for foreground."""
        model = self.backdrop.model
        if model.grid.factor == 1:
            return np.ascontiguousarray(self.working_mask[: model.grid.height, : model.grid.width])
        if self.empty:
            return np.zeros((model.grid.height, model.grid.width), np.uint8)
        contrast = cv2.convertScaleAbs(
            largest_difference(self.steadied, self.backdrop.small), alpha=model.levels.gain
        )
        bar = edge_bar(self.working_mask, shake.to_frame(contrast, self.motion))
        return refine(bar, self.frame.pixels, self._behind, model.grid.factor, model.levels)

    def _behind(self, tiles: Tiles) -> Array:
        return self.backdrop.under(tiles) if self.motion is None else tiles.of(self.background)

    def blobs(self, mask: Array) -> Array:
        """The blobs of `self.mask`, or of a part of it."""
        model, now = self.backdrop.model, self.frame.small
        pictures = now, self.before, self.darker
        gain, unit = model.levels.gain, self.backdrop.contrast
        return find_blobs(self.working_mask, mask, model.grid.factor, pictures, gain, unit)


class Separator:
    """Separates frames by one model, each on its own."""

    def __init__(self, model: Model, settings: SceneSettings) -> None:
        self.model, self._settings = model, settings
        self._matcher = Matcher(model)
        self._last: tuple[Array, Separation, Sighting] | None = None

    def __call__(self, frame: Frame) -> tuple[Separation, Sighting]:
        """Most of an archive is quiet: a frame that is like the last one keeps its results."""
        cells = halve(frame.small, 2)
        if self._last:
            before, found, sighting = self._last
            change = cv2.norm(cells, before, cv2.NORM_INF) * self.model.levels.gain
            if change <= (QUIET * found.backdrop.contrast if found.empty else 1):
                return replace(found, frame=frame), sighting
        self._last = cells, *self._separate(frame)
        return self._last[1:]

    def _separate(self, frame: Frame) -> tuple[Separation, Sighting]:
        steadied, motion = self._matcher.steadied(frame.small)
        backdrop = self._matcher.match(steadied)
        return _detected(frame, steadied, motion, backdrop, self._settings)


class MovingCameraSeparator:
    """The same for a moving camera, which changes only where a frame's backdrop comes from."""

    def __init__(self, moving: MovingCameraModel, settings: SceneSettings) -> None:
        self.model, self._settings = moving.model, settings
        self._registrar, self._fixed = FrameRegistrar(moving), Separator(moving.model, settings)

    def __call__(self, frame: Frame) -> tuple[Separation, Sighting]:
        if (backdrop := self._registrar.backdrop(frame.small)) is None:
            found, sighting = self._fixed(frame)
            return replace(found, lost=True), sighting
        found, sighting = _detected(frame, frame.small, None, backdrop, self._settings)
        step = at_source_size(self._registrar.step, self.model.grid.factor)
        return replace(found, step=step), sighting


def _detected(
    frame: Frame, steadied: Array, motion: Array | None, backdrop: Backdrop, settings: SceneSettings
) -> tuple[Separation, Sighting]:
    seen, scene = backdrop.model.levels.to_levels(steadied), backdrop.working
    if motion is not None:
        seen = cv2.copyTo(seen, shake.in_view(seen.shape, motion), scene.copy())
    mask = find_outliers(seen, scene, backdrop.shot.noise, settings.detector, settings.sensitivity)
    if motion is not None:
        mask = cv2.compare(shake.to_frame(mask, motion), 127, cv2.CMP_GT)
    darker = mask
    if cv2.countNonZero(mask):
        shortfall = grey(cv2.subtract(backdrop.small, steadied))
        darker = cv2.compare(shortfall, DARKER / backdrop.model.levels.gain, cv2.CMP_GT)
        darker = shake.to_frame(darker, motion)
    found = Separation(frame, steadied, backdrop, motion, mask, darker, frame.small)
    return found, Sighting(mask, darker)


def separations(
    frames: Iterable[tuple[Window, Frame]],
    settings: SceneSettings,
    period: float,
    *,
    prompt: bool = False,
) -> Iterator[tuple[Window, Separation]]:
    """Each frame's results, in order. A frame lasts about `period` seconds.

    A mask waits for its later neighbours, but if `prompt` not for those of the next window.
    """
    step = stride(period)
    offsets = [k for k in range(-SIDE, SIDE + 1) if k and step]
    waiting: deque[tuple[Window, Separation]] = deque()
    sightings: deque[Sighting] = deque(maxlen=2 * SIDE * step + 2)
    smalls: deque[Array] = deque(maxlen=sightings.maxlen)

    def released(keep: int) -> Iterator[tuple[Window, Separation]]:
        while len(waiting) > keep:
            now, count = len(sightings) - len(waiting), len(sightings)
            near = [(k, sightings[now + k * step]) for k in offsets if 0 <= now + k * step < count]
            window, found = waiting.popleft()
            yield (
                window,
                replace(
                    found,
                    working_mask=lasting(sightings[now], near),
                    before=smalls[max(now - max(SIDE * step, 1), 0)],
                ),
            )

    separator: Separator | MovingCameraSeparator | None = None
    for window, frame in frames:
        if separator is None or separator.model is not window.model:
            separator = (
                MovingCameraSeparator(window.moving, settings)
                if window.moving
                else Separator(window.model, settings)
            )
        found, sighting = separator(frame)
        waiting.append((window, found))
        sightings.append(sighting)
        smalls.append(frame.small)
        yield from released(0 if prompt and frame.position == window.last else SIDE * step)
    yield from released(0)
