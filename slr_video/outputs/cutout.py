"""What moves, as PNG files of the source's depth, whose alpha is the mask."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.outputs.common.pictures import PictureOutput
from slr_video.outputs.common.stages import SeparatedFrame


class Writer(PictureOutput):
    def picture(self, frame: SeparatedFrame) -> Array:
        alpha = frame.mask if frame.pixels.dtype == np.uint8 else frame.mask * np.uint16(257)
        return cv2.merge([cv2.copyTo(frame.pixels, frame.mask), alpha])
