"""One window's background model, and how it is fitted to the window's samples."""

from dataclasses import dataclass

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene import shake
from slr_video.scene.empty import find_empty
from slr_video.scene.grid import CELL, Grid, Levels, enlarge, grey, halve
from slr_video.scene.lift import Lift
from slr_video.scene.lowrank import LowRank, fit_low_rank
from slr_video.scene.noise import Noise, colourless
from slr_video.scene.restless import find_objects
from slr_video.scene.shots import find_shots
from slr_video.scene.tracker import Tracker
from slr_video.solver.settings import SolverSettings

# A sample has lost the scene when it shows under this share of the scene's texture...
LEAST_SEEN = 0.1
# ...and the camera is taken to be moving when this share of the samples have.
MOST_LOST = 0.25


@dataclass(frozen=True, eq=False)
class Shot:
    """What is known about one unchanged view.

    `calm` is 1 at working pixels that no water or leaves move over, and `typical` holds the
    coefficients of the view's most usual light, in which its mean green level is `brightness`.
    """

    noise: Noise
    calm: Array
    grey_and_restless: bool
    tracker: Tracker
    typical: Array
    brightness: float


@dataclass(frozen=True, eq=False)
class Model:
    """The low-rank basis at every size, in scene coordinates and 8-bit levels.

    `shots` has one entry per sample. `typical` is the most usual light of the window itself.
    """

    grid: Grid
    levels: Levels
    dtype: np.dtype
    low_rank: LowRank
    working_basis: Array
    source_basis: Array
    shots: list[Shot]
    typical: Array
    shaken: bool
    camera_moves: bool


def combine(coefficients: Array, basis: Array) -> Array:
    picture = basis[0] * coefficients[0]
    for coefficient, component in zip(coefficients[1:], basis[1:], strict=True):
        cv2.scaleAdd(component, float(coefficient), picture, dst=picture)
    return picture


def fit_model(samples: list[Array], settings: SolverSettings, *, recent: int = 0) -> Model:
    """Fit BGR source frames, in order of time. Those before `recent` are from earlier windows."""
    grid = Grid(*samples[0].shape[:2])
    working = [grid.shrink(sample) for sample in samples]
    levels = Levels.of(working)
    cuts = find_shots(levels.to_levels(np.array([halve(picture, 2) for picture in working])))

    motions: list[Array | None] = [None] * len(samples)
    for cut in cuts:
        working[cut], motions[cut] = shake.steady(working[cut], levels)
    half = np.empty((len(samples), grid.shape[0] // 2, grid.shape[1] // 2, 3), np.float32)
    for i, picture in enumerate(working):
        half[i] = halve(levels.to_levels(picture))
    coarse = np.array([halve(picture) for picture in half])

    start, objects = np.empty_like(coarse), np.empty(coarse.shape[:3], bool)
    seen, restless = np.empty(len(samples)), []
    for cut in cuts:
        empty = find_empty(half[cut], levels.white)
        start[cut], seen[cut] = empty.lit, empty.seen
        objects[cut], cells = find_objects(empty)
        restless.append(cells)
    for hidden, motion in zip(objects, motions, strict=True):
        if motion is not None:
            hidden |= halve(255 * shake.in_view(grid.shape, motion), 2) < 255

    low_rank = fit_low_rank(coarse, start, objects, settings)
    lift = Lift(coarse, low_rank)
    working_basis = source_basis = lift(working, CELL, levels)
    if grid.factor > 1:
        source_basis = lift(samples, CELL * grid.factor, levels, motions)

    shots = []
    for cut, cells in zip(cuts, restless, strict=True):
        coefficients = low_rank.coefficients[cut]
        residuals = (
            (_residual(levels.to_levels(picture), c, working_basis), _clean_pixels(hidden))
            for picture, c, hidden in zip(working[cut], coefficients, objects[cut], strict=True)
        )
        calm, typical = _clean_pixels(cells), _typical(coefficients)
        scene = combine(typical, working_basis)
        tracker = Tracker(grey(scene))
        tracker.calibrate(map(levels.luma, working[cut]), motions[cut])
        grey_and_restless = colourless(scene) and not calm.all()
        noise, brightness = Noise(residuals, grid.shape), cv2.mean(scene)[1]
        shot = Shot(noise, calm, grey_and_restless, tracker, typical, brightness)
        shots += [shot] * len(coefficients)

    lost = bool(np.mean(seen[recent:] < LEAST_SEEN) > MOST_LOST)
    return Model(
        grid,
        levels,
        samples[0].dtype,
        low_rank,
        working_basis,
        source_basis,
        shots,
        typical=_typical(low_rank.coefficients[recent:]),
        shaken=any(motion is not None for motion in motions[recent:]),
        camera_moves=lost or shake.wanders(motions[recent:], grid.shape),
    )


def _residual(picture: Array, coefficients: Array, basis: Array) -> Array:
    for coefficient, component in zip(coefficients, basis, strict=True):
        cv2.scaleAdd(component, -float(coefficient), picture, dst=picture)
    return picture


def _clean_pixels(objects: Array) -> Array:
    return enlarge((~objects).view(np.uint8), CELL)


def _typical(coefficients: Array) -> Array:
    """The row nearest to all the others: a light that really occurred, never a blend of two."""
    distances = np.linalg.norm(coefficients[:, None] - coefficients, axis=2)
    row: Array = coefficients[distances.sum(axis=1).argmin()]
    return row
