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
from slr_video.scene.background.noise import LUMA_FLOOR
from slr_video.scene.background.roaming import Follower, Roaming
from slr_video.scene.background.windows import Window
from slr_video.scene.camera import shake
from slr_video.scene.camera.grid import grey, halve, pad
from slr_video.scene.camera.registration import at_source_size
from slr_video.scene.camera.tiles import Tiles
from slr_video.scene.foreground.detection import Detector
from slr_video.scene.foreground.lasting import SIDE, Sighting, lasting, stride
from slr_video.scene.foreground.outline import edge_bar, largest_difference, refine
from slr_video.scene.foreground.tolerance import Tolerance
from slr_video.scene.objects.moments import find_blobs

# An empty scene is still empty while no cell has changed by more than this many levels.
QUIET = 4.0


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

    def __init__(self, model: Model, sensitivity: float) -> None:
        self.model, self._sensitivity = model, sensitivity
        self._matcher = Matcher(model)
        self._tolerances = {
            shot: Tolerance(shot.working_plate, shot.noise.spread) for shot in set(model.shots)
        }
        self._last: tuple[Array, Separation, Sighting] | None = None
        self._detector: Detector | None = None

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
        steadied = frame.small
        motion = self._matcher.shot(steadied).tracker.motion_in(steadied, self.model.levels)
        if motion is not None:
            steadied = shake.to_scene(steadied, motion)
        backdrop = self._matcher.match(steadied)
        if self._detector is None or self._detector.backdrop is not backdrop:
            self._detector = Detector(backdrop, self._tolerances[backdrop.shot], self._sensitivity)
        return _detected(frame, steadied, motion, self._detector)


class RoamingSeparator:
    """The same for a moving camera, which changes only where a frame's backdrop comes from."""

    def __init__(self, roaming: Roaming, sensitivity: float) -> None:
        self.model, self._sensitivity = roaming.model, sensitivity
        self._follower = Follower(roaming)

    def __call__(self, frame: Frame) -> tuple[Separation, Sighting]:
        model, small = self.model, frame.small
        if (backdrop := self._follower.backdrop(small)) is None:
            # Nothing is known of this view, so nothing in it is called foreground.
            own, nothing = model.levels.to_levels(small), np.zeros(small.shape[:2], np.uint8)
            padded = pad(frame.pixels, tuple(side * model.grid.factor for side in model.grid.shape))
            lost = Backdrop(model, replace(model.shots[0], plate=padded, working_plate=own), own)
            found = Separation(frame, small, lost, None, nothing, nothing, small, lost=True)
            return found, Sighting(nothing, nothing)
        tolerance = Tolerance(backdrop.shot.working_plate, backdrop.shot.noise.spread)
        found, sighting = _detected(
            frame, small, None, Detector(backdrop, tolerance, self._sensitivity)
        )
        return replace(found, step=at_source_size(self._follower.step, model.grid.factor)), sighting


def _detected(
    frame: Frame, steadied: Array, motion: Array | None, detector: Detector
) -> tuple[Separation, Sighting]:
    backdrop = detector.backdrop
    mask = darker = detector(steadied, motion)
    if cv2.countNonZero(mask):
        shortfall = grey(cv2.subtract(backdrop.small, steadied))
        darker = cv2.compare(shortfall, LUMA_FLOOR / backdrop.model.levels.gain, cv2.CMP_GT)
        darker = shake.to_frame(darker, motion)
    found = Separation(frame, steadied, backdrop, motion, mask, darker, frame.small)
    return found, Sighting(mask, darker)


def separations(
    frames: Iterable[tuple[Window, Frame]],
    sensitivity: float,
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

    separator: Separator | RoamingSeparator | None = None
    for window, frame in frames:
        if separator is None or separator.model is not window.model:
            separator = (
                RoamingSeparator(window.roaming, sensitivity)
                if window.roaming
                else Separator(window.model, sensitivity)
            )
        found, sighting = separator(frame)
        waiting.append((window, found))
        sightings.append(sighting)
        smalls.append(frame.small)
        yield from released(0 if prompt and frame.position == window.last else SIDE * step)
    yield from released(0)
