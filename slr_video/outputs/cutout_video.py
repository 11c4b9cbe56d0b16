"""What moves, as ProRes 4444 with soft, straight alpha."""

from slr_video.arrays import Array
from slr_video.outputs.writers.pictures import PictureOutput
from slr_video.outputs.writers.stages import SeparatedFrame
from slr_video.scene.foreground.colours import with_alpha


class Writer(PictureOutput):
    def picture(self, frame: SeparatedFrame) -> Array:
        picture = self.setup.eight_bit(with_alpha(frame.pixels, frame.alpha, frame.outline))
        picture[..., 3] = frame.alpha
        return picture
