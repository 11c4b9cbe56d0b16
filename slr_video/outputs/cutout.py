"""What moves, as PNG files of the source's depth, with soft, straight alpha."""

from slr_video.arrays import Array
from slr_video.outputs.writers.pictures import PictureOutput
from slr_video.outputs.writers.stages import SeparatedFrame
from slr_video.scene.foreground.colours import with_alpha


class Writer(PictureOutput):
    def picture(self, frame: SeparatedFrame) -> Array:
        return with_alpha(frame.pixels, frame.alpha, frame.outline)
