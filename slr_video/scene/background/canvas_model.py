"""The empty scene of one canvas.

Registered samples are a fixed camera's with entries missing, so a canvas gets the usual model.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from slr_video.arrays import Array, stacked
from slr_video.scene.background.backdrop import plate
from slr_video.scene.background.given import features_of
from slr_video.scene.background.light import measure_light
from slr_video.scene.background.model import Model, Shot, UserHints, fit_model
from slr_video.scene.camera.canvases import Canvas
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.grid import ALIGN, CELL, Grid
from slr_video.scene.camera.levels import OUTLIER
from slr_video.scene.camera.pictures import SQUARE, enlarge, halve, largest_channel, stretch
from slr_video.scene.camera.registration import at_source_size, warp
from slr_video.scene.settings import SceneSettings

# The most samples of one canvas, which is several frames large.
MOST_SAMPLES = 40


@dataclass(frozen=True, eq=False)
class CanvasModel:
    """One canvas's scene. `seen` is 255 where a sample showed it; `plate` is at source size.

    It `has_given` the user's picture of the empty scene, if that could be placed on it.
    """

    canvas: Canvas
    shot: Shot
    working: Array
    grey: Array
    seen: Array
    plate: Array
    has_given: bool


class Placed(NamedTuple):
    """A picture, its homography onto a canvas, how it looks there, and what of that it shows."""

    frame: Frame
    place: Array
    warped: Array
    shown: Array


def grey_of(small: Array, model: Model) -> Array:
    return cv2.convertScaleAbs(model.levels.luma(small))


def fit_canvas(
    canvas: Canvas,
    samples: list[Frame],
    scene: Array,
    model: Model,
    settings: SceneSettings,
    hints: UserHints,
) -> CanvasModel:
    """`scene` is 255 where the samples count."""
    spread = np.linspace(0, len(canvas.places) - 1, MOST_SAMPLES).round().astype(int)
    order = np.unique(np.take(list(canvas.places), spread)).tolist()
    shown = np.array([warp(scene, canvas.places[i], canvas.shape, pad=False) == 255 for i in order])
    placed = (warp(samples[i].small, canvas.places[i], canvas.shape) for i in order)
    warped = stacked(placed, len(order))
    _fill_unseen(warped, shown)
    unseen = np.array([halve(~own * np.uint8(255), 2) > 0 for own in shown])
    grid = Grid(*canvas.shape, least_area=0)
    pictures = [Frame.of(picture, grid) for picture in warped]
    rank_one = replace(settings, solver=replace(settings.solver, max_rank=1))
    fitted = fit_model(pictures, rank_one, unseen=unseen)
    detailed = [
        Placed(samples[i], canvas.places[i], picture, own)
        for i, picture, own in zip(order, warped, shown, strict=True)
    ]
    if given := _placed(hints.background, canvas, model):
        known = UserHints(0, _completed(given, plate(fitted), model))
        unseen = np.concatenate([np.zeros_like(unseen[:1]), unseen])
        fitted = fit_model(pictures, rank_one, hints=known, unseen=unseen)
        unseen, detailed = unseen[1:], [given, *detailed]
    working = source = plate(fitted)
    # A cell that no sample shows whole has no measured noise.
    seen = enlarge(~unseen.min(axis=0), CELL)
    if hints.source_size and (factor := model.grid.factor) > 1:
        source = stretch(working, (canvas.shape[0] * factor, canvas.shape[1] * factor))
        hidden = fitted.shots[0].hidden
        left = seen.copy() if hidden is None else seen & (hidden == 0)
        for sample, place, picture, own in detailed:
            # Detail comes from the first sample that shows the empty scene there.
            difference = cv2.subtract(working, picture, dtype=cv2.CV_32F)
            clean = largest_channel(difference) < OUTLIER / model.levels.gain
            clean = cv2.erode((clean & own).view(np.uint8), SQUARE).view(bool) & left
            if clean.sum() > clean.size / 500:
                _paste(source, sample.fetch(), place, difference, clean.view(np.uint8))
                left &= ~clean
    levelled, grey = model.levels.to_levels(working), grey_of(working, model)
    return CanvasModel(
        canvas, fitted.shots[0], levelled, grey, seen * np.uint8(255), source, bool(given)
    )


def _placed(background: Array | None, canvas: Canvas, model: Model) -> Placed | None:
    """The user's picture of the empty scene, if it shows part of this canvas."""
    if background is None:
        return None
    frame = Frame.of(background, model.grid)
    whole = np.full(frame.small.shape[:2], 255, np.uint8)
    if (fit := canvas.locate(features_of(frame.small, model.levels), whole.size)) is None:
        return None
    shown = warp(whole, fit[0], canvas.shape, pad=False) == 255
    return Placed(frame, fit[0], warp(frame.small, fit[0], canvas.shape), shown)


def _completed(given: Placed, estimated: Array, model: Model) -> Array:
    """The given picture in the video's light, and the `estimated` scene where it does not reach."""
    levels, shown = model.levels, given.shown[..., None]
    own, other = levels.to_levels(given.warped), levels.to_levels(estimated)
    own = np.where(shown, own, other)
    light = measure_light(halve(own), halve(other), levels.white)
    return levels.to_source(np.where(shown, light.on(own), other) if light else own, model.dtype)


def _fill_unseen(warped: Array, shown: Array) -> None:
    """Fill what each sample does not show from samples that do, a few rows at a time."""
    times = np.arange(len(warped))[:, None, None]
    for top in range(0, warped.shape[1], ALIGN):
        pictures, seen = warped[:, top : top + ALIGN], shown[:, top : top + ALIGN]
        ranked = np.argsort(~seen, axis=0, kind="stable")
        lenders = np.take_along_axis(ranked, times * seen.sum(axis=0) // len(times), 0)
        within = np.arange(seen[0].size).reshape(seen[0].shape)
        places = np.where(seen, times, lenders) * within.size + within
        pictures[...] = pictures.reshape(-1, 3).take(places, axis=0)


def _paste(source: Array, sample: Array, place: Array, lacking: Array, where: Array) -> None:
    """Put a sample on the source-size canvas, plus what it is `lacking` at working size."""
    factor = len(source) // len(where)
    x, y, width, height = cv2.boundingRect(cv2.dilate(where, SQUARE))
    near = np.s_[y : y + height, x : x + width]
    target = source[y * factor : (y + height) * factor, x * factor : (x + width) * factor]
    shift = np.array([[1, 0, -x], [0, 1, -y], [0, 0, 1]])
    large = warp(sample, at_source_size(shift @ place, factor), target.shape)
    evened = np.clip(large + stretch(lacking[near], target.shape), 0, np.iinfo(large.dtype).max)
    cv2.copyTo(evened.astype(large.dtype), enlarge(where[near], factor), target)
