"""Matching a model to one frame: SLR-IMAT's shrinking threshold, on a few hundred cells."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.backdrop import Backdrop
from slr_video.scene.background.light import gently_off, is_lit, measure_light
from slr_video.scene.background.model import Model, combine
from slr_video.scene.camera import shake
from slr_video.scene.camera.levels import OUTLIER
from slr_video.scene.camera.pictures import halve
from slr_video.solver.projection import project

# The cells at which a frame is compared with the model.
PROBES = 800
THRESHOLDS = 2 * OUTLIER, OUTLIER, OUTLIER / 2
# The nearest sample's coefficients count as this share of the probes, for a frame mostly covered.
HOLD = 0.002
# The last background is used again while a new one would be within this many levels (rms) of it.
UNCHANGED = 0.7
# The light is measured at least once in this many frames.
RUN = 8


class _Run:
    """Frames that share the backdrop of the first, whose cells and probes are given."""

    def __init__(self, backdrop: Backdrop, cells: Array, values: Array) -> None:
        self.backdrop, self.values, self._length = backdrop, values, 1
        self._scene = halve(backdrop.working, 2)
        self._fitted = ~gently_off(self._scene, cells)

    def takes(self, cells: Array) -> bool:
        """Count a frame in, unless the run is full or light has moved over cells that it fitted."""
        self._length += 1
        return self._length <= RUN and not is_lit(gently_off(self._scene, cells) & self._fitted)


class Matcher:
    """Finds the backdrop of frame after frame."""

    def __init__(self, model: Model) -> None:
        self.model = model
        basis = model.low_rank.basis
        cells = basis[0, :, :, 0].size
        self._cells = np.random.default_rng(0).choice(cells, min(PROBES, cells), replace=False)
        self._basis = np.array([self._probe(component) for component in basis])
        self._samples = model.low_rank.coefficients @ self._basis
        self._directions = np.ascontiguousarray(np.linalg.qr(self._basis.T)[0].T)
        self._run: _Run | None = None

    def _probe(self, coarse: Array) -> Array:
        values: Array = coarse.reshape(-1, 3).take(self._cells, axis=0).ravel()
        return values

    def _nearest(self, values: Array) -> int:
        """The sample whose background agrees with most of the probes."""
        errors = np.abs(self._samples - values)
        cv2.threshold(errors, 2 * OUTLIER, 0, cv2.THRESH_TRUNC, errors)
        return int(cv2.reduce(errors, 1, cv2.REDUCE_SUM).argmin())

    def steadied(self, working: Array) -> tuple[Array, Array | None]:
        """A working-size frame without the camera's shake, and that motion if there was any."""
        shots, levels, nearest = self.model.shots, self.model.levels, 0
        if shots[0] is not shots[-1]:
            nearest = self._nearest(levels.to_levels(self._probe(halve(working, 2))))
        motion = shots[nearest].shake.motion_in(working, levels)
        return shake.to_scene(working, motion), motion

    def match(self, working: Array) -> Backdrop:
        """The backdrop of a steadied working-size frame. A run of frames in one light share it."""
        levels, half = self.model.levels, halve(working)
        cells = levels.to_levels(halve(half))
        values, run = self._probe(cells), self._run
        if run is None or not run.takes(cells) or self._drifted(values - run.values):
            backdrop = self._unlit(values)
            if light := measure_light(
                halve(backdrop.working), levels.to_levels(half), levels.white
            ):
                backdrop = Backdrop(self.model, backdrop.shot, backdrop.unlit, light)
            self._run = run = _Run(backdrop, cells, values)
        return run.backdrop

    def unexplained(self, working: Array) -> Array:
        steadied = self.steadied(working)[0]
        return self.match(steadied).unexplained(steadied)

    def _unlit(self, values: Array) -> Backdrop:
        """The low-rank part that fits these probes."""
        model, nearest = self.model, self._nearest(values)
        start, shot = model.low_rank.coefficients[nearest], model.shots[nearest]
        c = project(values, self._basis, start, thresholds=THRESHOLDS, damping=HOLD)
        return Backdrop(model, shot, combine(c, model.basis))

    def _drifted(self, errors: Array) -> bool:
        """Whether a new fit could be much better than the one that leaves these errors."""
        kept = np.abs(errors) < OUTLIER / 2
        drift = self._directions @ (errors * kept)
        return bool(kept.mean() < 0.8 or drift @ drift > UNCHANGED**2 * len(kept) / 2)
