"""What moves, on black."""

import cv2

from slr_video.arrays import Array
from slr_video.outputs.common.pictures import PictureOutput
from slr_video.outputs.common.stages import SeparatedFrame


class Writer(PictureOutput):
    def picture(self, frame: SeparatedFrame) -> Array:
        return self.in_format(cv2.copyTo(frame.pixels, frame.mask))
