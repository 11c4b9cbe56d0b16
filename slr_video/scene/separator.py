"""Frame by frame: a background and a mask, from the model of the frame's window."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene import shake
from slr_video.scene.backdrop import Backdrop
from slr_video.scene.detection import find_mask
from slr_video.scene.grid import grey, halve
from slr_video.scene.matching import Matcher
from slr_video.scene.model import Model
from slr_video.scene.outline import edge_bar, refine

# The background passes from one window's model to the next over this many frames...
FADE = 25
# ...unless the old model leaves this much more of the frame unexplained.
OUTDATED = 0.1


@dataclass(frozen=True, eq=False)
class Separation:
    """One frame's results, at source size. Each is computed when first read.

    `detected` is the working-size mask, if it has been found elsewhere.
    """

    frame: Array
    steadied: Array
    backdrop: Backdrop
    motion: Array | None
    fading: tuple[Backdrop, float] | None
    sensitivity: float
    detected: Array | None = None

    @cached_property
    def working_mask(self) -> Array:
        if self.detected is not None:
            return self.detected
        return find_mask(self.steadied, self.backdrop, self.motion, self.sensitivity)

    @cached_property
    def background(self) -> Array:
        picture = self.backdrop.source
        if self.fading:
            old, share = self.fading
            picture = cv2.addWeighted(old.source, share, picture, 1 - share, 0)
        return shake.to_frame(picture, self.motion, self.backdrop.model.grid.factor)

    @cached_property
    def mask(self) -> Array:
        """0 for background and 255 for foreground."""
        model = self.backdrop.model
        if model.grid.factor == 1:
            return np.ascontiguousarray(self.working_mask[: model.grid.height, : model.grid.width])
        if not self.working_mask.any():
            return np.zeros(self.frame.shape[:2], np.uint8)
        contrast = cv2.convertScaleAbs(
            grey(cv2.absdiff(self.steadied, self.backdrop.small)), alpha=model.levels.gain
        )
        bar = edge_bar(self.working_mask, shake.to_frame(contrast, self.motion))
        return refine(bar, self.frame, self.background, model.grid.factor, model.levels)


class Separator:
    """Separates frames in order, each with its window's model."""

    def __init__(self, sensitivity: float) -> None:
        self._sensitivity = sensitivity
        self._matcher: Matcher | None = None
        self._old: Matcher | None = None
        self._fade_left = 0

    def __call__(self, frame: Array, model: Model, small: Array | None = None) -> Separation:
        """`small` is the frame at working size, if the caller has it already."""
        small = model.grid.shrink(frame) if small is None else small
        if self._matcher is None or self._matcher.model is not model:
            self._old, self._matcher, self._fade_left = self._matcher, Matcher(model), FADE
        working, motion, backdrop, unexplained = _match(self._matcher, small)
        fading = self._fade(small, unexplained)
        return Separation(frame, working, backdrop, motion, fading, self._sensitivity)

    def _fade(self, small: Array, unexplained: float) -> tuple[Backdrop, float] | None:
        if self._old is None:
            return None
        *_, old, old_unexplained = _match(self._old, small)
        share = self._fade_left / (FADE + 1)
        self._fade_left -= 1
        outdated = old_unexplained > unexplained + OUTDATED
        if outdated or not self._fade_left:
            self._old = None
        return None if outdated else (old, share)


def _match(matcher: Matcher, working: Array) -> tuple[Array, Array | None, Backdrop, float]:
    """The steadied working frame, its motion, its backdrop and the share left unexplained."""
    motion = matcher.shot(working).tracker.motion_in(working, matcher.model.levels)
    if motion is not None:
        working = shake.to_scene(working, motion)
    half = halve(working)
    return working, motion, *(matcher.unchanged(half) or matcher.match(half))


def plate(model: Model) -> Array:
    """One clean still of the empty scene, in its most usual light."""
    return Backdrop(model, model.shots[-1], model.typical).source
