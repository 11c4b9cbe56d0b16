"""The model of a camera that pans, zooms or is held in the hand.

Its samples are laid out on canvases, and a frame's backdrop is the part of one at which it looks.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.backdrop import Backdrop
from slr_video.scene.background.canvas_model import CanvasModel, fit_canvas, grey_of
from slr_video.scene.background.light import measure_light
from slr_video.scene.background.matching import Matcher
from slr_video.scene.background.model import Model, UserHints
from slr_video.scene.camera.canvases import Canvas, fixed_to_camera, lay_out
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.levels import OUTLIER
from slr_video.scene.camera.pictures import SQUARE, grey, halve, largest_channel, stretch
from slr_video.scene.camera.registration import (
    Features,
    at_source_size,
    corners_of,
    refined,
    scale_of,
    warp,
)
from slr_video.scene.camera.shake import wanders
from slr_video.scene.settings import FEWEST_FRAMES, SceneSettings

# The registered model is taken if it leaves at most this share of what the fixed one leaves
# unexplained, judged on about this many samples. A lost sample costs this many times as much.
CLEARLY_BETTER, JUDGED, LOST = 0.9, 16, 1.25
# Things that cover under this share of a bare ground are objects even if they move as one, as on a
# conveyor belt.
SPARSE = 0.25
# Many cameras spoil so many of their outermost rows and columns, which then move with the camera.
EDGE = 3
# A frame is looked for afresh when less than this share of it lies on its canvas.
ON_CANVAS = 0.9
# After a frame that was found nowhere, this many are passed over before the next search.
REST = 3


@dataclass(frozen=True, eq=False)
class MovingCameraModel:
    """`model` gives the frames' own grid. `scene` is 0 at and around what is fixed to the camera.

    That is 255 in `fixed`, and looks as in `overlay`.
    """

    model: Model
    canvas_models: list[CanvasModel]
    scene: Array
    fixed: Array
    overlay: Array
    background_refused: bool


def fit_moving(
    samples: list[Frame], model: Model, settings: SceneSettings, hints: UserHints
) -> MovingCameraModel | None:
    """None unless it explains the samples clearly better than `model`, or the user insists."""
    grid, levels, insist = model.grid, model.levels, settings.camera == "moving"
    small = [sample.small for sample in samples]
    judged = small[:: len(small) // JUDGED + 1]
    if not insist and _cover(judged, model) < SPARSE:
        return None
    fixed, overlay = fixed_to_camera(list(map(levels.to_levels, small[:: len(small) // 24 + 1])))
    scene = ~cv2.dilate(fixed, SQUARE, iterations=2)
    scene[grid.height // grid.factor - EDGE :] = scene[:, grid.width // grid.factor - EDGE :] = 0
    scene[:EDGE] = scene[:, :EDGE] = 0
    where = cv2.erode(scene, SQUARE)
    every = [Features.of(grey_of(picture, model), where) for picture in small]
    # A canvas of a few samples explains them whatever they show.
    fewest = 2 if insist else FEWEST_FRAMES
    canvases = [canvas for canvas in lay_out(every, grid.shape) if len(canvas.places) >= fewest]
    if not insist and not any(_travels(canvas, grid.shape) for canvas in canvases):
        return None
    canvas_models = [
        fit_canvas(canvas, samples, scene, model, settings, hints) for canvas in canvases
    ]
    refused = hints.background is not None and not any(own.has_given for own in canvas_models)
    moving = MovingCameraModel(model, canvas_models, scene, fixed, overlay, refused)
    return moving if insist or _explains_better(moving, judged) else None


def _cover(samples: list[Array], model: Model) -> float:
    """The share of a typical sample that stands out from the fixed plate without its detail."""
    plate = model.shots[model.typical].working_plate
    ground = stretch(halve(plate, 3), plate.shape)
    sizes = (largest_channel(model.levels.to_levels(sample) - ground) for sample in samples)
    return float(np.median([np.mean(size > OUTLIER) for size in sizes]))


def _explains_better(moving: MovingCameraModel, samples: list[Array]) -> bool:
    """A sample that is lost counts against it, and so does any picture fixed to the camera."""
    before, after, matcher = 0.0, 0.0, Matcher(moving.model)
    bright = moving.fixed & cv2.compare(grey(moving.overlay), 2 * OUTLIER, cv2.CMP_GT)
    still = halve(cv2.dilate(bright, SQUARE)) > 0
    for sample in samples:
        unexplained, backdrop = matcher.unexplained(sample), FrameRegistrar(moving).backdrop(sample)
        before += unexplained.mean()
        after += (
            (backdrop.unexplained(sample) | still).mean() if backdrop else LOST * unexplained.mean()
        )
    return after < CLEARLY_BETTER * before


def _travels(canvas: Canvas, shape: tuple[int, int]) -> bool:
    places = list(canvas.places.values())
    steps = (np.linalg.inv(places[len(places) // 2]) @ place for place in places)
    return wanders([step[:2] / step[2, 2] for step in steps], shape)


class FrameRegistrar:
    """Finds where frame after frame looks. Each is fitted to the canvas, so none drifts."""

    def __init__(self, moving: MovingCameraModel) -> None:
        self._moving, self._shape = moving, moving.model.grid.shape
        self._canvas_model: CanvasModel | None = None
        self._view = self.step = np.eye(3)
        self._wait = 0

    def backdrop(self, small: Array, least: float = -np.inf) -> Backdrop | None:
        """A working-size frame's backdrop; None if it is lost, or under `least` is on a canvas.

        `step` is then the homography from the frame before to this one.
        """
        picture, before, step = (
            grey_of(small, self._moving.model),
            (self._canvas_model, self._view),
            self.step,
        )
        self.step, self._wait = np.eye(3), self._wait - 1
        found = self._canvas_model and (
            self._fit(self._canvas_model, step @ self._view, picture)
            or self._fit(self._canvas_model, self._view, picture)
        )
        if found:
            self.step = found[2] @ np.linalg.inv(before[1])
        if (not found or found[0] < ON_CANVAS) and self._wait <= 0:
            better = self._search(picture)
            found = better if better and (not found or better[0] > found[0]) else found
            self._wait = REST if not found else 4 * REST * (found[0] < ON_CANVAS)
        if not found or found[0] < least:
            self._canvas_model = None
            return None
        _, self._canvas_model, self._view = found
        return self._drawn(self._canvas_model, self._view, small)

    def _fit(
        self, canvas_model: CanvasModel, view: Array, picture: Array
    ) -> tuple[float, CanvasModel, Array] | None:
        """How well the canvas serves, the canvas, and the homography from it to the frame."""
        known = warp(canvas_model.seen, view, self._shape, pad=False) & self._moving.scene
        where = cv2.erode(known, SQUARE, iterations=4)
        correction = refined(warp(canvas_model.grey, view, self._shape), picture, where)
        if correction is None:
            return None
        view = correction @ view
        if not np.isfinite(corners_of(np.linalg.inv(view), self._shape)).all():
            return None
        zoom = max(abs(np.log(scale_of(np.linalg.inv(view), self._shape))) - 0.3, 0)
        share = cv2.countNonZero(known) / max(cv2.countNonZero(self._moving.scene), 1)
        return share - zoom, canvas_model, view / view[2, 2]

    def _search(self, picture: Array) -> tuple[float, CanvasModel, Array] | None:
        features, fits = Features.of(picture, self._moving.scene), []
        for canvas_model in self._moving.canvas_models:
            if place := canvas_model.canvas.locate(features, picture.size):
                fits.append(self._fit(canvas_model, np.linalg.inv(place[0]), picture))
        return max(filter(None, fits), key=lambda fit: fit[0], default=None)

    def _drawn(self, canvas_model: CanvasModel, view: Array, small: Array) -> Backdrop:
        moving, shape = self._moving, self._shape
        model, own = moving.model, moving.model.levels.to_levels(small)
        known = cv2.compare(warp(canvas_model.seen, view, shape, pad=False), 255, cv2.CMP_EQ)
        usual = warp(canvas_model.working, view, shape)
        # Where nothing is known, the frame is its own background.
        scene = cv2.copyTo(own, ~(known & moving.scene), usual.copy())
        cv2.copyTo(moving.overlay, moving.fixed, scene)
        noise = canvas_model.shot.noise.mapped(lambda plane: warp(plane, view, shape))
        plate, factor = canvas_model.plate, model.grid.factor
        if len(plate) > len(canvas_model.working):
            plate = warp(
                plate, at_source_size(view, factor), (factor * shape[0], factor * shape[1])
            )
        if (hidden := canvas_model.shot.hidden) is not None:
            hidden = cv2.compare(warp(hidden, view, shape, pad=False), 127, cv2.CMP_GT) & known
        shot = replace(
            canvas_model.shot, noise=noise, plate=plate, working_plate=usual, hidden=hidden
        )
        light = measure_light(halve(scene), halve(own), model.levels.white)
        return Backdrop(model, shot, scene, light)


def canvas_pictures(moving: MovingCameraModel) -> list[Array]:
    """Each canvas's empty scene at source size, and black where it was never seen."""
    pictures = []
    for canvas_model in moving.canvas_models:
        seen = cv2.compare(stretch(canvas_model.seen, canvas_model.plate.shape), 255, cv2.CMP_EQ)
        x, y, width, height = cv2.boundingRect(seen)
        pictures.append(cv2.copyTo(canvas_model.plate, seen)[y : y + height, x : x + width])
    return pictures
