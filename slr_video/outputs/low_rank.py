"""The low-rank part, as the paper shows it: the still scene, in each frame's own light."""

from slr_video.arrays import Array
from slr_video.outputs.writers.pictures import PictureOutput
from slr_video.outputs.writers.stages import SeparatedFrame


class Writer(PictureOutput):
    def picture(self, frame: SeparatedFrame) -> Array:
        return self.in_format(frame.separation.background)
