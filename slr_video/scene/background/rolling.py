"""A background model from the past alone, which is fitted again beside the frames that use it."""

import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.process import release_freed_memory
from slr_video.scene.background.ghosts import outline_votes
from slr_video.scene.background.given import lined_up
from slr_video.scene.background.matching import Matcher
from slr_video.scene.background.model import Model, UserHints, fit_model
from slr_video.scene.background.refitting import RefitPolicy
from slr_video.scene.background.windows import HISTORY_WINDOWS, Reservoir
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.pictures import SQUARE, halve
from slr_video.scene.settings import FEWEST_FRAMES, FILE_WINDOW, SceneSettings

SAMPLES = 32
# The model is checked against the samples of every so many frames.
CHECK = 25
# Until this many frames have come, it is fitted again whenever their number has doubled.
YOUNG = 400
# A new model comes into use this many frames after its fit began, for each of its samples.
FRAMES_PER_SAMPLE = 1.5
# Fits that follow each other at once are a sign that fitting does not help. The pause between
# them doubles, up to this many frames.
LONGEST_PAUSE = 400
# Unless its masks must be repeatable, a model is being fitted for at most this share of the time.
FIT_SHARE = 0.12


@dataclass
class _Fit:
    """It began after frame `first`, at the time `began`, and is used from frame `due`."""

    result: Future[tuple[Model, float]]
    samples: list[Frame]
    first: int
    due: int
    began: float


class RollingModel:
    """If `repeatable`, each model comes into use at a set frame, however long its fit takes.

    Otherwise it does so when it is ready, and no frame ever waits.
    """

    def __init__(self, settings: SceneSettings, hints: UserHints, *, repeatable: bool) -> None:
        self._settings, self._hints, self._repeatable = settings, hints, repeatable
        self._reservoir, self._policy = Reservoir(SAMPLES), RefitPolicy()
        self._thread = ThreadPoolExecutor(1, "slr-video-fit")
        self._fit: _Fit | None = None
        self._count = self._fitted_at = self._adopted_at = self._pause = 0
        self._seconds_per_sample = self._rests_until = 0.0
        self._tried_ghosts: Array | bool = False
        self.model: Model | None = None

    def update(self, frame: Frame) -> Model:
        """The model for this frame, which is then learnt from."""
        if self.model is None:
            self.model = self._first_model(frame)
        if self._fit and self._has_come(self._fit):
            self._adopt(self._fit)
        if self._count % CHECK == 0:
            self._reservoir.open_window(self._count, HISTORY_WINDOWS * FILE_WINDOW)
        self._reservoir.offer(self._count, lambda: self._sample(frame))
        self._count += 1
        if self._fit is None and self._is_due(self.model):
            self._begin_fit()
        return self.model

    def _sample(self, frame: Frame) -> Frame:
        """A copy, so that it does not keep the pictures that are made from the frame."""
        return replace(frame) if self._hints.source_size else replace(frame, fetch=tuple)

    def _first_model(self, frame: Frame) -> Model:
        """Unless the user has a picture of the empty scene, the first frame has to stand for it."""
        given = self._hints.background
        if given is not None:
            given = lined_up(given, [frame])
        is_refused = given is None and self._hints.background is not None
        self._hints = replace(self._hints, background=given)
        hints = replace(self._hints, background=frame.pixels if given is None else given)
        began = time.monotonic()
        model = fit_model([frame], self._settings, hints=hints)
        self._seconds_per_sample = time.monotonic() - began
        return replace(model, background_refused=is_refused)

    def _is_due(self, model: Model) -> bool:
        if not self._repeatable and time.monotonic() < self._rests_until:
            return False
        if self._fitted_at < YOUNG and self._count >= max(2 * self._fitted_at, FEWEST_FRAMES):
            return True
        if self._count % CHECK or self._count < self._adopted_at + self._pause:
            return False
        recent = self._reservoir.frames[self._reservoir.earlier :]
        has_ghost = self._has_new_ghost(model, recent[-1])
        if not (has_ghost or self._policy.is_due(model, None, recent, self._count)):
            self._pause = 0
            return False
        self._pause = min(max(2 * self._pause, CHECK), LONGEST_PAUSE)
        return True

    def _has_new_ghost(self, model: Model, sample: Frame) -> bool:
        """Whether the model holds an object that has left, and no fit has been tried for that."""
        matcher = Matcher(model)
        steadied, _ = matcher.steadied(sample.small)
        seen, scene = halve(model.levels.to_levels(steadied)), matcher.match(steadied).working
        ghosts = (outline_votes(seen[None], halve(scene))[0] > 0).view(np.uint8)
        cores = cv2.erode(ghosts, SQUARE, iterations=2).view(bool)
        is_new = bool((cores > self._tried_ghosts).any())
        self._tried_ghosts = ghosts.view(bool)
        return is_new

    def _begin_fit(self) -> None:
        samples, recent = list(self._reservoir.frames), self._reservoir.earlier
        last = self.model if self._fitted_at else None
        # In so few samples, a near thing that a shaken camera shifts looks like someone who stays.
        is_shaken = bool(last and last.shaken)
        hints = replace(self._hints, all_seen=self._hints.all_seen or is_shaken)
        result = self._thread.submit(_timed_fit, samples, recent, self._settings, hints, last)
        due = self._count + round(FRAMES_PER_SAMPLE * len(samples))
        self._fit = _Fit(result, samples, self._count, due, time.monotonic())
        self._fitted_at = self._count

    def _has_come(self, fit: _Fit) -> bool:
        """Frames that come faster than the fit can follow each wait a little, and none for long."""
        if not self._repeatable:
            return fit.result.done()
        share = (self._count - fit.first) / (fit.due - fit.first)
        expected = fit.began + share * self._seconds_per_sample * len(fit.samples)
        wait([fit.result], max(expected - time.monotonic(), 0))
        return self._count >= fit.due

    def _adopt(self, fit: _Fit) -> None:
        self._fit, self._adopted_at = None, self._count
        self.model, seconds = fit.result.result()
        self._rests_until = fit.began + seconds / FIT_SHARE
        # With a margin, since a wait ends as soon as the fit does.
        self._seconds_per_sample = 1.5 * seconds / len(fit.samples)
        self._policy.record_fit(self.model, None, fit.samples, fit.first)


def _timed_fit(
    samples: list[Frame], recent: int, settings: SceneSettings, hints: UserHints, last: Model | None
) -> tuple[Model, float]:
    began = time.monotonic()
    model = fit_model(samples, settings, recent=recent, hints=hints, last=last)
    release_freed_memory()
    return model, time.monotonic() - began
