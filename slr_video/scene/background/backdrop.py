"""A model under one frame's light, at working size and at the source's."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.light import Light
from slr_video.scene.background.model import Model, Shot, combine
from slr_video.scene.camera.grid import OUTLIER, Box, at_scale, halve, largest_channel, stretch


class _Detail(NamedTuple):
    """A backdrop as `gain` x plate + `steps` x `step` + `offset`. Whole numbers keep it quick."""

    gain: float
    steps: Array
    step: float
    offset: float


@dataclass(frozen=True, eq=False)
class Backdrop:
    """`unlit` is the low-rank part, at working size. Each form is rendered when first needed."""

    model: Model
    shot: Shot
    unlit: Array
    light: Light | None = None

    @cached_property
    def working(self) -> Array:
        picture = self.unlit if self.light is None else self.light.on(self.unlit)
        return np.clip(picture, 0, self.model.levels.white)

    @cached_property
    def small(self) -> Array:
        """The working picture in the source's own type."""
        return self.model.levels.to_source(self.working, self.model.dtype)

    @cached_property
    def source(self) -> Array:
        grid, (height, width) = self.model.grid, self.unlit.shape[:2]
        picture = self.detailed(np.s_[0:height, 0:width]) if grid.factor > 1 else self.small
        picture = np.ascontiguousarray(picture[: grid.height, : grid.width])
        picture.flags.writeable = False
        return picture

    def unexplained(self, small: Array) -> Array:
        """Where a frame differs, at half size, at which resampling leaves no trace."""
        residual = halve(self.model.levels.to_levels(small) - self.working)
        return largest_channel(residual) > OUTLIER

    def detailed(self, box: Box) -> Array:
        """A box of the working picture at source size, with the detail of the shot's plate."""
        detail, plate = self._detail, self.shot.plate[at_scale(box, self.model.grid.factor)]
        steps = stretch(detail.steps[box], plate.shape)
        return cv2.addWeighted(plate, detail.gain, steps, detail.step, detail.offset)

    @cached_property
    def _detail(self) -> _Detail:
        levels, dtype, usual = self.model.levels, self.shot.plate.dtype, self.shot.working_plate
        gain = (cv2.mean(self.working)[1] + 1) / (cv2.mean(usual)[1] + 1)
        left = cv2.scaleAdd(usual, -gain, self.working)
        middle = np.iinfo(dtype).max // 2
        step = max(cv2.norm(left, cv2.NORM_INF) / levels.gain / middle, 0.25)
        depth = cv2.CV_8U if dtype == np.uint8 else cv2.CV_16U
        steps = cv2.addWeighted(left, 1 / (levels.gain * step), left, 0, middle, dtype=depth)
        return _Detail(gain, steps, step, levels.black * (1 - gain) - middle * step)


def plate(model: Model) -> Array:
    """One clean still of the empty scene, in its most usual light."""
    usual = combine(model.low_rank.coefficients[model.typical], model.basis)
    return Backdrop(model, model.shots[model.typical], usual).source
