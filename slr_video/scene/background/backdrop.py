"""A model under one frame's light, at working size and at the source's."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.light import Light
from slr_video.scene.background.model import Model, Shot, combine
from slr_video.scene.camera.grid import contrast, stretch


@dataclass(frozen=True, eq=False)
class Backdrop:
    """`unlit` is the low-rank part, at working size. Each form is rendered when first needed.

    `blur` is the standard deviation, in working pixels, by which the lens is out of focus.
    """

    model: Model
    shot: Shot
    unlit: Array
    light: Light | None = None
    blur: float = 0.0

    @cached_property
    def working(self) -> Array:
        picture = self.unlit if self.light is None else self.light.on(self.unlit)
        picture = np.clip(picture, 0, self.model.levels.white)
        return cv2.GaussianBlur(picture, (0, 0), self.blur) if self.blur else picture

    @cached_property
    def contrast(self) -> float:
        return contrast(self.working)

    @cached_property
    def small(self) -> Array:
        """The working picture in the source's own type."""
        return self.model.levels.to_source(self.working, self.model.dtype)

    @cached_property
    def source(self) -> Array:
        """The working picture with the detail of the shot's plate."""
        model, picture = self.model, self.small
        if model.grid.factor > 1:
            picture = self._with_detail()
        picture = np.ascontiguousarray(picture[: model.grid.height, : model.grid.width])
        picture.flags.writeable = False
        return picture

    def _with_detail(self) -> Array:
        """The plate, scaled as a whole, plus what that leaves. Whole numbers keep this quick."""
        levels, plate, usual = self.model.levels, self.shot.plate, self.shot.working_plate
        gain = (cv2.mean(self.working)[1] + 1) / (cv2.mean(usual)[1] + 1)
        left = cv2.scaleAdd(usual, -gain, self.working)
        middle = np.iinfo(plate.dtype).max // 2
        step = max(cv2.norm(left, cv2.NORM_INF) / levels.gain / middle, 0.25)
        depth = cv2.CV_8U if plate.dtype == np.uint8 else cv2.CV_16U
        steps = cv2.addWeighted(left, 1 / (levels.gain * step), left, 0, middle, dtype=depth)
        offset = levels.black * (1 - gain) - middle * step
        return cv2.addWeighted(plate, gain, stretch(steps, plate.shape), step, offset)


def plate(model: Model) -> Array:
    """One clean still of the empty scene, in its most usual light."""
    usual = combine(model.low_rank.coefficients[model.typical], model.basis)
    return Backdrop(model, model.shots[model.typical], usual).source
