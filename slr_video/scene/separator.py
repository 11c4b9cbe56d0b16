"""Frame by frame: a background and a mask, from the model of the frame's window."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.backdrop import Backdrop
from slr_video.scene.background.matching import RUN, UNCHANGED, Matcher
from slr_video.scene.background.model import Model, Shot
from slr_video.scene.background.moving import FrameRegistrar, MovingCameraModel
from slr_video.scene.background.windows import Window
from slr_video.scene.camera import shake
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.grid import Box, at_scale, grey, halve
from slr_video.scene.foreground.outline import edge_bar, largest_difference, refine
from slr_video.scene.foreground.temporal_filter import SIDE, RawMask, stride, without_fleeting
from slr_video.scene.objects.detections import NO_BLOBS, FrameDetections, find_blobs, pack_mask
from slr_video.scene.outliers.rule import OutlierRule, outlier_rule
from slr_video.scene.settings import SceneSettings

# An empty scene is still empty while no half-size pixel changes by this many standard deviations.
QUIET = 2.5
# While under this share of them do, the light and the camera's place are taken to be as they were.
LOCAL = 0.005
# A pixel is darker than its background from this many levels up.
DARKER = 3.0


@dataclass(frozen=True, eq=False)
class Separation:
    """One frame's results. Those at source size are computed when first read.

    `scores` are the rule's, `darker` is as in a RawMask, and `before` is a moment earlier.
    With a moving camera, `step` is the homography from the frame before, at working size, and a
    frame that could not be registered is `lost`.
    """

    frame: Frame
    steadied: Array
    backdrop: Backdrop
    motion: Array | None
    working_mask: Array
    scores: Array
    darker: Array
    before: Frame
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

    def _behind(self, box: Box) -> Array:
        if self.motion is None:
            return self.backdrop.detailed(box)
        return self.background[at_scale(box, self.frame.grid.factor)]

    def detections(self) -> FrameDetections:
        frame, mask, blobs, packed = self.frame, self.working_mask, NO_BLOBS, b""
        if not self.empty:
            gain = self.backdrop.model.levels.gain
            blobs = find_blobs(mask, self.scores, frame.small, self.before.small, self.darker, gain)
            packed = pack_mask(mask)
        return FrameDetections(frame.position, frame.seconds, blobs, packed, self.step)


class Separator:
    """Separates frames by one model, each on its own."""

    def __init__(self, model: Model, settings: SceneSettings) -> None:
        self.model, self._matcher = model, Matcher(model)
        self.rule = outlier_rule(settings.detector, settings.sensitivity, margin=1)
        self._last: tuple[Array, Separation, RawMask] | None = None
        self._tolerances: dict[Shot, Array] = {}
        self._unmatched, self._matched = 0, np.zeros(0)

    def __call__(self, frame: Frame) -> tuple[Separation, RawMask]:
        """Most of an archive is quiet: a frame that is like the last one keeps its results.

        Every frame is compared, before its colours are converted, so nothing brief is passed over.
        """
        half, kept = halve(frame.shrunk), None
        if self._last and frame.to_bgr is self._last[1].frame.to_bgr:
            before, found, raw = self._last
            change = cv2.absdiff(half, before)
            changed = np.count_nonzero(change > self._tolerance(found.backdrop.shot))
            if not changed and (found.empty or not change.any()):
                return replace(found, frame=frame), raw
            if changed < LOCAL * half.size and found.motion is None and self._same_light(half):
                kept = found.backdrop
        self._matched = self._matched if kept else halve(half, 2)
        self._last = half, *self._separate(frame, kept)
        return self._last[1:]

    def _same_light(self, half: Array) -> bool:
        """Whether a frame is in the light of the last one that was matched, not long ago."""
        coarse = halve(half, 2)
        drift = cv2.norm(coarse, self._matched, cv2.NORM_L1) / coarse.size * self.model.levels.gain
        return self._unmatched < RUN and bool(2 * drift < UNCHANGED)

    def _tolerance(self, shot: Shot) -> Array:
        if shot not in self._tolerances:
            limit = QUIET / self.model.levels.gain / shot.noise.halved.precision
            self._tolerances[shot] = cv2.merge([limit.clip(0, 255).astype(self.model.dtype)] * 3)
        return self._tolerances[shot]

    def _separate(self, frame: Frame, kept: Backdrop | None = None) -> tuple[Separation, RawMask]:
        self._unmatched = self._unmatched + 1 if kept else 0
        steadied, motion = (frame.small, None) if kept else self._matcher.steadied(frame.small)
        return _detected(frame, steadied, motion, kept or self._matcher.match(steadied), self.rule)


class MovingCameraSeparator:
    """The same for a moving camera, which changes only where a frame's backdrop comes from."""

    def __init__(self, moving: MovingCameraModel, settings: SceneSettings) -> None:
        self.model = moving.model
        self._registrar, self._fixed = FrameRegistrar(moving), Separator(moving.model, settings)

    def __call__(self, frame: Frame) -> tuple[Separation, RawMask]:
        if (backdrop := self._registrar.backdrop(frame.small)) is None:
            found, raw = self._fixed(frame)
            return replace(found, lost=True), raw
        found, raw = _detected(frame, frame.small, None, backdrop, self._fixed.rule)
        return replace(found, step=self._registrar.step), raw


def _detected(
    frame: Frame, steadied: Array, motion: Array | None, backdrop: Backdrop, rule: OutlierRule
) -> tuple[Separation, RawMask]:
    levels, scene = backdrop.model.levels, backdrop.working
    # Eight bits are levels already.
    seen = steadied if steadied.dtype == np.uint8 and motion is None else levels.to_levels(steadied)
    if motion is not None:
        seen = cv2.copyTo(seen, shake.in_view(seen.shape, motion), scene.copy())
    scores = rule(seen, scene, backdrop.shot.noise)
    mask = cv2.compare(scores, 0, cv2.CMP_GT)
    if motion is not None:
        mask = cv2.compare(shake.to_frame(mask, motion), 127, cv2.CMP_GT)
        scores = shake.to_frame(scores, motion)
    grid = frame.grid
    mask[-(-grid.height // grid.factor) :] = mask[:, -(-grid.width // grid.factor) :] = 0
    darker = mask
    if cv2.countNonZero(mask):
        shortfall = grey(cv2.subtract(backdrop.small, steadied))
        darker = cv2.compare(shortfall, DARKER / levels.gain, cv2.CMP_GT)
        darker = shake.to_frame(darker, motion)
    found = Separation(frame, steadied, backdrop, motion, mask, scores, darker, frame)
    return found, RawMask(mask, darker)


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
    raw_masks: deque[RawMask] = deque(maxlen=2 * SIDE * step + 2)
    recent: deque[Frame] = deque(maxlen=raw_masks.maxlen)

    def released(keep: int) -> Iterator[tuple[Window, Separation]]:
        while len(waiting) > keep:
            now, count = len(raw_masks) - len(waiting), len(raw_masks)
            near = [(k, raw_masks[now + k * step]) for k in offsets if 0 <= now + k * step < count]
            window, found = waiting.popleft()
            yield (
                window,
                replace(
                    found,
                    working_mask=without_fleeting(raw_masks[now], near),
                    before=recent[max(now - max(SIDE * step, 1), 0)],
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
        found, raw = separator(frame)
        waiting.append((window, found))
        raw_masks.append(raw)
        recent.append(frame)
        yield from released(0 if prompt and frame.position == window.last else SIDE * step)
    yield from released(0)
