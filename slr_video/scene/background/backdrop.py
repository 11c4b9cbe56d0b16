"""A model under one frame's light, at working size and at the source's."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.light import DARK, Light, colour_map
from slr_video.scene.background.model import Model, Shot, combine
from slr_video.scene.camera.levels import OUTLIER
from slr_video.scene.camera.pictures import grey, halve, largest_channel, stretch

# Light that changes within this many working pixels has an edge.
EDGE_OF_LIGHT = 11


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
        if (grid := self.model.grid).factor == 1:
            picture = self.small
        else:
            plate, (gain, rest) = self.shot.plate, self.from_plate
            depth = cv2.CV_8U if plate.dtype == np.uint8 else cv2.CV_16U
            picture = cv2.addWeighted(plate, gain, stretch(rest, plate.shape), 1, 0, dtype=depth)
        picture = np.ascontiguousarray(picture[: grid.height, : grid.width])
        picture.flags.writeable = False
        return picture

    @cached_property
    def guessed_light(self) -> Array:
        """The part of the working picture that is not to be trusted behind an object.

        Smooth light is interpolated there from other surfaces, for each channel. That is near
        enough to detect by, but would show as a glow or a tint. The rest is the plate under one
        map of colours, with the edges of its lights and shadows.
        """
        usual, white = self.shot.working_plate, self.model.levels.white
        colours = colour_map(halve(usual, 2), halve(self.working, 2), white)
        expected = np.clip(cv2.transform(usual, colours), 0, white) + DARK
        gain = (grey(self.working) + DARK) / grey(expected)
        gain /= cv2.blur(gain, (EDGE_OF_LIGHT, EDGE_OF_LIGHT))
        guessed: Array = self.working + DARK - expected * cv2.cvtColor(gain, cv2.COLOR_GRAY2BGR)
        return guessed

    def unexplained(self, small: Array) -> Array:
        """Where a frame differs, at half size, at which resampling leaves no trace."""
        residual = halve(self.model.levels.to_levels(small) - self.working)
        return largest_channel(residual) > OUTLIER

    @cached_property
    def from_plate(self) -> tuple[float, Array]:
        """The working picture as a gain on the plate, and the rest, in the source's values."""
        levels, usual = self.model.levels, self.shot.working_plate
        gain = (cv2.mean(self.working)[1] + 1) / (cv2.mean(usual)[1] + 1)
        scale, black = 1 / levels.gain, levels.black * (1 - gain)
        return gain, cv2.addWeighted(self.working, scale, usual, -gain * scale, black)


def plate(model: Model) -> Array:
    """One clean still of the empty scene, in its most usual light."""
    usual = combine(model.low_rank.coefficients[model.typical], model.basis)
    return Backdrop(model, model.shots[model.typical], usual).source
