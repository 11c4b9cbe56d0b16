"""One window's background model, and how it is fitted to the window's samples."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import iadd
from typing import NamedTuple

import numpy as np

from slr_video.arrays import Array, stacked
from slr_video.scene.background.edged_light import add_edged_light
from slr_video.scene.background.empty import find_empty, known_empty
from slr_video.scene.background.light import measure_light
from slr_video.scene.background.lowrank import LowRank, fit_low_rank
from slr_video.scene.background.marking import mark_objects
from slr_video.scene.background.never_seen import around_hidden
from slr_video.scene.background.plate import filled, mean_plate, plate_sources
from slr_video.scene.camera import shake
from slr_video.scene.camera.blocking import usual_detail
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.grid import CELL, Grid
from slr_video.scene.camera.levels import Levels
from slr_video.scene.camera.pictures import enlarge, grey, halve, most_typical, pad, stretch
from slr_video.scene.camera.shake_estimator import ShakeEstimator
from slr_video.scene.camera.shots import find_shots, texture_kept
from slr_video.scene.outliers.noise import Noise
from slr_video.scene.settings import SceneSettings

# A sample may be of a new view when it shows under the first share of the scene's texture. It has
# lost the scene under the second...
NEW_VIEW, LEAST_SEEN = 0.3, 0.1
# ...and the camera is taken to be moving when this share of the samples have.
MOST_LOST = 0.25


@dataclass(frozen=True, eq=False)
class Shot:
    """What is known about one unchanged view.

    The plates show the view in its most usual light, as a padded source frame and at working size.
    `hidden`, at working size, is 255 where objects covered the scene in every sample, or None.
    """

    noise: Noise
    shake: ShakeEstimator
    plate: Array
    working_plate: Array
    hidden: Array | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """The low-rank basis at working size, in scene coordinates and 8-bit levels.

    `shots` has one entry per sample. `typical` is the sample in the window's most usual light.
    `view_changes` is a weaker sign than `camera_moves`: a cut, or one sample that lost the scene.
    `detail` is that of the samples' clear view. `background_refused` says that the user's picture
    of the empty scene does not show this one.
    """

    grid: Grid
    levels: Levels
    dtype: np.dtype
    low_rank: LowRank
    basis: Array
    shots: list[Shot]
    typical: int
    shaken: bool
    camera_moves: bool
    view_changes: bool
    detail: float
    background_refused: bool = False


def combine(coefficients: Array, basis: Array) -> Array:
    return np.tensordot(coefficients, basis, 1)


@dataclass(frozen=True, eq=False)
class UserHints:
    """What the user has said: the least area that matters, and a picture of the empty scene.

    Without `source_size`, no result is wanted at that size, which spares the plate for it.
    With `all_seen`, every part of the scene is taken to show in some sample.
    """

    least_area: float = math.inf
    background: Array | None = None
    source_size: bool = True
    all_seen: bool = False

    def grid(self, shape: tuple[int, ...]) -> Grid:
        return _grid(shape[0], shape[1], self.least_area)


_grid = lru_cache(Grid)
NO_HINTS = UserHints()


def fit_model(
    samples: list[Frame],
    settings: SceneSettings,
    *,
    recent: int = 0,
    hints: UserHints = NO_HINTS,
    unseen: Array | None = None,
    last: Model | None = None,
) -> Model:
    """Fit frames, in order of time. Those before `recent` are from earlier windows.

    Samples that are registered already come with `unseen`, which marks the cells that each lacks.
    A stream's fit starts from its `last` model.
    """
    grid = samples[0].grid
    if hints.background is not None:
        samples, recent = [Frame.of(hints.background, grid), *samples], recent + 1
    working = [sample.small for sample in samples]
    levels, dtype = Levels.of(working), working[0].dtype
    cuts = find_shots(levels.to_levels(np.array([halve(picture, 2) for picture in working])))
    cuts = cuts if unseen is None else [slice(0, len(samples))]
    motions: shake.Motions = [None] * len(samples)
    found = motions.copy()
    for cut in cuts if unseen is None else ():
        working[cut], motions[cut], found[cut] = shake.steady(working[cut], levels)

    rough = halve(last.shots[-1].working_plate) if last and last.levels == levels else None
    guesses = _guesses(working, motions, cuts, levels, settings, unseen, rough, hints)
    coarse, start, objects, seen, first_sources, hidden = map(
        np.concatenate, zip(*guesses, strict=True)
    )
    low_rank = fit_low_rank(coarse, start, objects, settings.solver)
    coefficients = low_rank.coefficients
    backgrounds = combine(coefficients, low_rank.basis)

    plates, beneath = [], []
    for cut, never_seen in zip(cuts, hidden, strict=True):
        sources = plate_sources(low_rank.outliers[cut], first_sources[cut])
        unknown = around_hidden(never_seen)
        usual = backgrounds[cut][most_typical(backgrounds[cut])]
        plate = mean_plate(working[cut], sources, unknown, usual, levels)
        beneath += [np.clip(plate, 0, levels.white)] * len(sources)
        if hints.source_size and grid.factor > 1:
            at_source_size = map(_steadied, samples[cut], motions[cut])
            plate = mean_plate(at_source_size, sources, unknown, usual, levels)
        plates.append(levels.to_source(plate, dtype))
    pictures = map(filled, map(levels.to_levels, working), low_rank.outliers, beneath, backgrounds)
    # The coefficients are orthonormal, so this sum is the least-squares basis.
    basis = reduce(iadd, map(np.multiply.outer, coefficients, pictures))

    shots = []
    for cut, plate, never_seen in zip(cuts, plates, hidden, strict=True):
        scene = beneath[cut.start]
        estimator = ShakeEstimator(grey(scene))
        estimator.calibrate(map(levels.luma, working[cut]), motions[cut])
        left = (
            (
                _residual(levels.to_levels(picture), combine(c, basis), levels),
                _clean_pixels(covered),
            )
            for picture, c, covered in zip(
                working[cut], coefficients[cut], objects[cut], strict=True
            )
        )
        noise = Noise.of(left, scene.shape)
        shot = Shot(noise, estimator, plate, scene, _at_working_size(never_seen))
        shots += [shot] * len(working[cut])

    lost = bool(np.mean(seen[recent:] < LEAST_SEEN) > MOST_LOST)
    return Model(
        grid,
        levels,
        dtype,
        low_rank,
        basis,
        shots,
        typical=recent + most_typical(backgrounds[recent:]),
        shaken=any(motion is not None for motion in motions[recent:]),
        camera_moves=lost or shake.wanders(found[recent:], grid.shape),
        view_changes=len(cuts) > 1 or bool(seen[recent:].min() < NEW_VIEW),
        detail=usual_detail(coarse),
    )


class _Guess(NamedTuple):
    """For each sample of a shot: its cells, their scene, which hold objects, and how much of the
    scene it shows. `sources` and `hidden` are as in EmptyScene, but the second is in a list of one.
    """

    coarse: Array
    start: Array
    objects: Array
    seen: Array
    sources: Array
    hidden: Array


def _guesses(
    working: list[Array],
    motions: shake.Motions,
    cuts: list[slice],
    levels: Levels,
    settings: SceneSettings,
    unseen: Array | None,
    rough: Array | None,
    hints: UserHints,
) -> Iterator[_Guess]:
    """One for each shot. If the user has given the empty scene, it is the first sample."""
    halves = stacked((halve(levels.to_levels(picture)) for picture in working), len(working))
    for cut in cuts:
        half, given = halves[cut], hints.background is not None and cut.start == 0
        if given:
            empty = known_empty(half, levels.white)
        else:
            empty = find_empty(
                half,
                levels.white,
                rough,
                settings.detector,
                on_canvas=unseen is not None,
                all_seen=hints.all_seen,
            )
        plate, lit = empty.plate, empty.lit
        for picture, background in zip(half, lit, strict=True) if empty.hidden.any() else ():
            np.copyto(picture, background, where=empty.hidden[..., None])
        # A given picture's own light would be a component that fits whatever it lacks.
        own = slice(int(given and len(half) > 1), None)
        add_edged_light(half[own], lit[own], settings)
        shown = np.ones(half.shape[:3], np.uint8)
        for i, motion in enumerate(motions[cut]):
            if motion is not None:
                shown[i] = halve(255 * shake.in_view(working[0].shape, motion)) == 255
            if unseen is not None:
                shown[i] = enlarge(~unseen[i], 2)
        shown[:, empty.hidden] = 0
        seen = np.array([texture_kept(plate, picture) for picture in half])
        warped = unseen is not None or any(motion is not None for motion in motions[cut])
        clean = mark_objects(
            half, lit, shown, empty.objects, settings.detector, known=given, warped=warped
        )
        objects = np.array([halve(255 * own) < 255 for own in clean])
        coarse, start = (np.array(list(map(halve, pictures))) for pictures in (half, lit))
        yield _Guess(coarse, start, objects, seen, empty.sources, empty.hidden[None])


def _at_working_size(hidden: Array) -> Array | None:
    if not hidden.any():
        return None
    smooth = stretch(hidden * np.uint8(255), (2 * len(hidden), 2 * hidden.shape[1]))
    return (smooth > 127) * np.uint8(255)


def _steadied(sample: Frame, motion: Array | None) -> Array:
    factor = sample.grid.factor
    shape = tuple(factor * side for side in sample.grid.shape)
    return shake.to_scene(pad(sample.fetch(), shape), motion, factor)


def _residual(picture: Array, background: Array, levels: Levels) -> Array:
    background = np.clip(background, 0, levels.white)
    if light := measure_light(halve(background), halve(picture), levels.white):
        background = np.clip(light.on(background), 0, levels.white)
    picture -= background
    return picture


def _clean_pixels(objects: Array) -> Array:
    return enlarge((~objects).view(np.uint8), CELL)
