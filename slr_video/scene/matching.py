"""Matching a model to one frame: SLR-IMAT's shrinking threshold, on a few hundred cells."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.backdrop import Backdrop
from slr_video.scene.grid import halve
from slr_video.scene.light import measure_light
from slr_video.scene.lowrank import OUTLIER
from slr_video.scene.model import Model, Shot
from slr_video.solver.projection import project

# The cells at which a frame is compared with the model.
PROBES = 500
# The nearest sample's coefficients count as this share of the probes, for a frame mostly covered.
HOLD = 0.002
# The last background is used again while the new one is within this many levels (rms) of it.
UNCHANGED = 0.6
# With this share of the probes unexplained, the frame may be in a light that no sample had...
UNEXPLAINED = 0.2
# ...which is accepted if it leaves no more than this share of them.
STILL_UNEXPLAINED = 0.7
# A sample is rare when it decides this share of its own fit (its leverage).
RARE = 0.4


class Matcher:
    """Finds the backdrop of frame after frame."""

    def __init__(self, model: Model) -> None:
        self.model = model
        basis = model.low_rank.basis
        cells = basis[0, :, :, 0].size
        self._cells = np.random.default_rng(0).choice(cells, min(PROBES, cells), replace=False)
        self._basis = np.array([self._probe(component) for component in basis])
        self._samples = model.low_rank.coefficients @ self._basis
        stray = np.repeat(model.low_rank.stray.ravel()[self._cells], 3)
        self._allowed = OUTLIER / 2 + 2 * stray
        self._last: Backdrop | None = None
        self._last_values = self._samples[0]
        self._directions = np.ascontiguousarray(np.linalg.qr(self._basis.T)[0].T)
        self._usual: dict[Shot, Array] = {}

    def _probe(self, coarse: Array) -> Array:
        values: Array = coarse.reshape(-1, 3).take(self._cells, axis=0).ravel()
        return values

    def _values(self, half: Array) -> Array:
        """The probes of a half-size frame that is still in its own type."""
        return self.model.levels.to_levels(self._probe(halve(half)))

    def unchanged(self, half: Array) -> tuple[Backdrop, float] | None:
        """As `match`, if the last backdrop fits this frame too. It nearly always does."""
        if self._last is None:
            return None
        errors = self._values(half) - self._last_values
        kept = np.abs(errors) < self._allowed
        unexplained = 1 - np.count_nonzero(kept) / len(kept)
        drift = self._directions @ (errors * kept)
        fits = unexplained <= UNEXPLAINED and drift @ drift < UNCHANGED**2 * len(kept)
        return (self._last, unexplained) if fits else None

    def nearest(self, half: Array) -> int:
        """The sample whose background agrees with most of a half-size frame."""
        errors = np.abs(self._samples - self._values(half))
        cv2.threshold(errors, OUTLIER, 0, cv2.THRESH_TRUNC, errors)
        return int(cv2.reduce(errors, 1, cv2.REDUCE_SUM).argmin())

    def shot(self, working: Array) -> Shot:
        """The view that a working-size frame shows."""
        shots = self.model.shots
        return shots[0] if shots[0] is shots[-1] else shots[self.nearest(halve(working))]

    def match(self, half: Array) -> tuple[Backdrop, float]:
        """The backdrop of a steadied half-size frame, and the share of it left unexplained."""
        model, values, nearest = self.model, self._values(half), self.nearest(half)
        start, shot = model.low_rank.coefficients[nearest], model.shots[nearest]
        c = project(values, self._basis, start, thresholds=(OUTLIER, OUTLIER / 2), damping=HOLD)
        expected = c @ self._basis
        moved = np.square(expected - self._last_values).mean() >= UNCHANGED**2
        if self._last is None or self._last.shot is not shot or moved:
            self._last, self._last_values = Backdrop(model, shot, c), expected
        unexplained = self._unexplained(values, expected)
        # A light that only one or two samples had, such as a flash, is better measured afresh.
        rare = start @ start > max(RARE, 2 / len(model.shots))
        if rare or unexplained > UNEXPLAINED:
            relit = self._relit(shot, half, values)
            if relit and relit[1] < max(STILL_UNEXPLAINED * unexplained, rare * UNEXPLAINED / 4):
                self._last = None
                return relit
        return self._last, unexplained

    def _relit(self, shot: Shot, half: Array, values: Array) -> tuple[Backdrop, float] | None:
        """As `match`, by measuring the frame's light against the shot's usual one."""
        model = self.model
        if shot not in self._usual:
            self._usual[shot] = halve(Backdrop(model, shot, shot.typical).working)
        light = measure_light(self._usual[shot], model.levels.to_levels(half))
        if light is None:
            return None
        lit = np.clip(light.on(self._usual[shot]), 0, model.levels.white)
        left = self._unexplained(values, self._probe(halve(lit)))
        return Backdrop(model, shot, shot.typical, light), left

    def _unexplained(self, values: Array, expected: Array) -> float:
        return np.count_nonzero(np.abs(values - expected) > self._allowed) / len(values)
