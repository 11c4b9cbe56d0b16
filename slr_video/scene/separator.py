"""Frame by frame: a background and a mask, from the model of the frame's window."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.backdrop import Backdrop
from slr_video.scene.background.matching import UNCHANGED, Matcher
from slr_video.scene.background.model import Model, Shot
from slr_video.scene.background.moving import FrameRegistrar, MovingCameraModel
from slr_video.scene.camera import shake
from slr_video.scene.camera.blocking import is_blocked
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.pictures import SQUARE, grey, halve
from slr_video.scene.foreground import removal
from slr_video.scene.foreground.matte import network_alpha
from slr_video.scene.foreground.matte_features import stillness
from slr_video.scene.foreground.temporal_filter import RawMask
from slr_video.scene.foreground.threshold_matte import threshold_alpha
from slr_video.scene.objects.detections import NO_BLOBS, FrameDetections, find_blobs, pack_mask
from slr_video.scene.outliers.noise import Noise
from slr_video.scene.outliers.rule import outlier_rule
from slr_video.scene.settings import Detector, SceneSettings

# An empty scene is still empty while no half-size pixel changes by this many standard deviations.
QUIET = 2.5
# A pixel is darker than its background from this many levels up.
DARKER = 3.0


@dataclass(eq=False)
class Comparison:
    """A frame against its backdrop. Quiet frames after it share this.

    If a moving camera's frame was registered, `step` is the homography from the one before.
    """

    frame: Frame
    backdrop: Backdrop
    steadied: Array
    motion: Array | None
    scores: Callable[[], Array]
    step: Array | None
    detector: Detector

    @cached_property
    def blocked(self) -> bool:
        model = self.backdrop.model
        return is_blocked(model.levels.to_levels(halve(self.frame.small, 2)), model.detail)

    @cached_property
    def raw(self) -> RawMask:
        """The rule's mask. Frames that are asked together share the network's batches."""
        scores, motion, grid = self.scores(), self.motion, self.frame.grid
        if (hidden := self.backdrop.shot.hidden) is not None:
            scores = scores | hidden
        mask = cv2.threshold(scores, 0, 255, cv2.THRESH_BINARY)[1]
        if motion is not None:
            mask = cv2.compare(shake.to_frame(mask, motion), 127, cv2.CMP_GT)
        mask[-(-grid.height // grid.factor) :] = mask[:, -(-grid.width // grid.factor) :] = 0
        if not cv2.countNonZero(mask):
            return RawMask(self.frame.small, mask, mask, mask)
        shortfall = grey(cv2.subtract(self.backdrop.small, self.steadied))
        darker = cv2.compare(shortfall, DARKER / self.backdrop.model.levels.gain, cv2.CMP_GT)
        darker, scores = shake.to_frame(darker, motion), shake.to_frame(scores, motion)
        return RawMask(self.frame.small, mask, darker, scores)


@dataclass(eq=False)
class Separation:
    """One frame's results, and its picture from a moment `before`.

    Those at source size are computed when first read.
    """

    frame: Frame
    compared: Comparison
    working_mask: Array
    before: Array

    @cached_property
    def empty(self) -> bool:
        return not cv2.countNonZero(self.working_mask)

    @cached_property
    def background(self) -> Array:
        """The low-rank part, in this frame's light."""
        compared = self.compared
        return shake.to_frame(compared.backdrop.source, compared.motion, self.frame.grid.factor)

    @cached_property
    def alpha(self) -> Array:
        """From 0 for background to 255 for foreground."""
        grid, compared = self.frame.grid, self.compared
        if self.empty:
            return np.zeros((grid.height, grid.width), np.uint8)
        levels, hidden = compared.backdrop.model.levels, compared.backdrop.shot.hidden
        frame, background = map(levels.eight_bit, (self.frame.pixels, self.background))
        if compared.detector == "threshold":
            return threshold_alpha(frame, background, self.working_mask, grid.factor)
        reach = removal.attached(self.working_mask, self._differing)
        still = stillness(self._noise.precision)
        if hidden is not None:
            inpainted = cv2.dilate(hidden, SQUARE, iterations=2)
            still &= ~shake.to_frame(inpainted, compared.motion)
        return network_alpha(frame, background, self.working_mask, reach, still, grid.factor)

    @cached_property
    def mask(self) -> Array:
        """0 for background and 255 for foreground."""
        return (
            self.alpha if self.empty else cv2.threshold(self.alpha, 127, 255, cv2.THRESH_BINARY)[1]
        )

    @cached_property
    def without_objects(self) -> Array:
        """The frame, with the background in place of its objects and their shadows."""
        if self.empty:
            return self.frame.pixels
        shadows = removal.shaded(self._residual, self._noise)
        covered = removal.attached(self.working_mask, self._differing | shadows)
        backdrop = self.compared.backdrop
        guessed = shake.to_frame(backdrop.guessed_light, self.compared.motion)
        residual, guessed = (
            values / backdrop.model.levels.gain for values in (self._residual, guessed)
        )
        pixels, factor = self.frame.pixels, self.frame.grid.factor
        return removal.without_objects(pixels, self.background, covered, residual, guessed, factor)

    @cached_property
    def _residual(self) -> Array:
        """At working size, in levels, and like the rest of these in the frame's coordinates."""
        backdrop = self.compared.backdrop
        behind = shake.to_frame(backdrop.working, self.compared.motion)
        return backdrop.model.levels.to_levels(self.frame.small) - behind

    @cached_property
    def _noise(self) -> Noise:
        noise, motion = self.compared.backdrop.shot.noise, self.compared.motion
        return noise.mapped(lambda plane: shake.to_frame(plane, motion))

    @cached_property
    def _differing(self) -> Array:
        return removal.differing(self._residual, self._noise)

    def detections(self) -> FrameDetections:
        frame, mask, blobs, packed = self.frame, self.working_mask, NO_BLOBS, b""
        if not self.empty:
            raw, gain = self.compared.raw, self.compared.backdrop.model.levels.gain
            blobs = find_blobs(mask, raw.scores, frame.small, self.before, raw.darker, gain)
            packed = pack_mask(mask)
        step, blocked = self.compared.step, self.compared.blocked
        return FrameDetections(frame.position, frame.seconds, blobs, packed, step, blocked)


class Separator:
    """Separates frames by one window's models, each on its own.

    A moving camera changes only where a frame's backdrop comes from.
    """

    def __init__(
        self, model: Model, moving: MovingCameraModel | None, settings: SceneSettings
    ) -> None:
        self.model, self._matcher = model, Matcher(model)
        self._registrar = FrameRegistrar(moving) if moving else None
        self._rule = outlier_rule(settings.detector, settings.sensitivity, margin=1)
        self._detector = settings.detector
        self._tolerances = {shot: self._tolerance(shot) for shot in set(model.shots)}
        self._last: tuple[Comparison, Array] | None = None
        self._matched = np.zeros(0)

    def __call__(self, frame: Frame) -> Comparison:
        """Most of an archive is quiet: a frame that is like the last one keeps its results.

        Every frame is compared, before its colours are converted, so nothing brief is passed over.
        """
        half, kept = halve(frame.shrunk), None
        if self._last and not self._registrar and frame.to_bgr is self._last[0].frame.to_bgr:
            found, change = self._last[0], cv2.absdiff(half, self._last[1])
            excess = cv2.subtract(change, self._tolerances[found.backdrop.shot])
            quiet = not cv2.norm(excess, cv2.NORM_INF)
            if quiet and not (np.count_nonzero(change) and cv2.countNonZero(found.raw.mask)):
                return found
            # After a small change, the light and the camera's place are as they were.
            drift = cv2.norm(halve(half, 2), self._matched, cv2.NORM_L1) / self._matched.size
            if 2 * drift * self.model.levels.gain < UNCHANGED and found.motion is None:
                kept = found.backdrop
        self._matched = self._matched if kept else halve(half, 2)
        self._last = self._separate(frame, kept), half
        return self._last[0]

    def _tolerance(self, shot: Shot) -> Array:
        limit = QUIET / self.model.levels.gain / shot.noise.halved.precision
        return cv2.merge([limit.clip(0, 255).astype(self.model.dtype)] * 3)

    def _separate(self, frame: Frame, kept: Backdrop | None = None) -> Comparison:
        steadied, motion, step = frame.small, None, None
        if self._registrar and (backdrop := self._registrar.backdrop(steadied)):
            step = self._registrar.step
        elif not (backdrop := kept):
            steadied, motion = self._matcher.steadied(steadied)
            backdrop = self._matcher.match(steadied)
        levels, scene = self.model.levels, backdrop.working
        # Eight bits are levels already.
        as_is = steadied.dtype == np.uint8 and motion is None
        seen = steadied if as_is else levels.to_levels(steadied)
        if motion is not None:
            seen = cv2.copyTo(seen, shake.in_view(seen.shape, motion), scene.copy())
        scores = self._rule(seen, scene, backdrop.shot.noise)
        return Comparison(frame, backdrop, steadied, motion, scores, step, self._detector)
