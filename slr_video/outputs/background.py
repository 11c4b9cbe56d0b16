"""The video with its objects taken out. All else keeps the source's own pixels."""

from slr_video.arrays import Array
from slr_video.outputs.writers.pictures import PictureOutput
from slr_video.outputs.writers.stages import SeparatedFrame


class Writer(PictureOutput):
    def picture(self, frame: SeparatedFrame) -> Array:
        return self.in_format(frame.separation.without_objects)
