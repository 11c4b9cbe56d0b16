"""A model under one frame's light, in the forms that detecting and drawing need."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.light import Light
from slr_video.scene.model import Model, Shot, combine
from slr_video.scene.noise import planes
from slr_video.scene.shading import Shading
from slr_video.scene.shadows import Texture

# A camera bends its highlights. In a light this many times the usual...
BRIGHTENED = 1.04
# ...a scene at the first share of white may burn out to the second, with nothing there.
BRIGHT, BURNT = 0.82, 0.94


def _brighter(plane: Array, share_of_white: float) -> Array:
    return plane > int(share_of_white * np.iinfo(plane.dtype).max)


@dataclass(frozen=True, eq=False)
class Backdrop:
    """The model under one light. Each size is rendered when first needed, and then kept."""

    model: Model
    shot: Shot
    coefficients: Array
    light: Light | None = None

    def _render(self, basis: Array) -> Array:
        picture = combine(self.coefficients, basis)
        return picture if self.light is None else self.light.on(picture)

    @cached_property
    def working(self) -> Array:
        picture = self._render(self.model.working_basis)
        return np.clip(picture, 0, self.model.levels.white, out=picture)

    @cached_property
    def _planes(self) -> list[Array]:
        return planes(self.small)

    @cached_property
    def _highlights(self) -> Array | None:
        brightened = cv2.mean(self.working)[1] > BRIGHTENED * self.shot.brightness
        return _brighter(self._planes[0], BRIGHT) if brightened else None

    def residual(self, small: Array) -> list[Array]:
        """The planes of a working-size frame, still in its own type, less the backdrop's."""
        seen = planes(small)
        parts = [
            cv2.subtract(*pair, dtype=cv2.CV_32F) for pair in zip(seen, self._planes, strict=True)
        ]
        if self.model.levels.gain != 1:
            for part in parts:
                part *= self.model.levels.gain
        if self._highlights is not None:
            intact = ~(self._highlights & _brighter(seen[0], BURNT))
            parts = [cv2.copyTo(part, intact.view(np.uint8)) for part in parts]
        return parts

    @cached_property
    def shading(self) -> Shading:
        return Shading(self.shot.noise.whiten(planes(self.working)))

    @cached_property
    def texture(self) -> Texture:
        return Texture(self.working)

    @cached_property
    def small(self) -> Array:
        """The working picture in the source's own type."""
        return self.model.levels.to_source(self.working, self.model.dtype)

    @cached_property
    def source(self) -> Array:
        model = self.model
        picture = self.small
        if model.grid.factor > 1:
            picture = model.levels.to_source(self._render(model.source_basis), model.dtype)
        picture = np.ascontiguousarray(picture[: model.grid.height, : model.grid.width])
        picture.flags.writeable = False
        return picture
