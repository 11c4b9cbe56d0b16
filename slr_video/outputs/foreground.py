"""What moves, on a colour, a picture or the blurred scene."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.media.reading.images import converted
from slr_video.options.units import BLUR
from slr_video.outputs.context.backdrops import filling, load_backdrop
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.writers.pictures import PictureOutput
from slr_video.outputs.writers.stages import Piece, SeparatedFrame
from slr_video.scene.camera.pictures import stretch
from slr_video.scene.foreground.colours import over

# The scene is blurred at this length of its shorter side, by a Gaussian of this many pixels.
BLURRED_SIDE, BLUR_SPAN = 135, 3.0


class Writer(PictureOutput):
    def __init__(self, setup: Setup, name: str, piece: Piece) -> None:
        super().__init__(setup, name, piece)
        self._backdrop: Array | None = None

    def picture(self, frame: SeparatedFrame) -> Array:
        backdrop = self._behind(frame)
        if frame.separation.empty:
            return self.in_format(backdrop)
        return self.in_format(over(backdrop, frame.pixels, frame.alpha, frame.outline))

    def _behind(self, frame: SeparatedFrame) -> Array:
        setup = self.setup
        if setup.options.backdrop.lower() == BLUR:
            return _blurred(frame.separation.without_objects)
        if self._backdrop is None:
            picture = converted(
                load_backdrop(setup.options.backdrop), np.dtype(np.uint8), grey=False
            )
            picture = filling(picture, setup.shape, float(setup.format.aspect))
            self._backdrop = self._in_source_values(picture, frame.pixels.dtype)
        return self._backdrop

    def _in_source_values(self, picture: Array, dtype: np.dtype) -> Array:
        """H.264 shows the range that 16-bit data uses, and the lossless formats all of it."""
        if dtype == np.uint8 or self.setup.options.format != "h264":
            return converted(picture, dtype, grey=False)
        return self.setup.display.to_source(picture.astype(np.float32), dtype)


def _blurred(scene: Array) -> Array:
    scale = min(BLURRED_SIDE / min(scene.shape[:2]), 1)
    small = cv2.resize(scene, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return stretch(cv2.GaussianBlur(small, (0, 0), BLUR_SPAN), scene.shape)
