"""Each frame's absolute difference from its background."""

import cv2

from slr_video.arrays import Array
from slr_video.outputs.writers.pictures import PictureOutput
from slr_video.outputs.writers.stages import SeparatedFrame


class Writer(PictureOutput):
    def picture(self, frame: SeparatedFrame) -> Array:
        difference = cv2.absdiff(frame.pixels, frame.separation.background)
        return self.in_format(difference, is_difference=True)
