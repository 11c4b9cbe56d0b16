"""A one-bit PNG for each frame, white where something moves."""

from slr_video.arrays import Array
from slr_video.media.writing.images import encode_mask
from slr_video.outputs.writers.pictures import PictureOutput
from slr_video.outputs.writers.stages import SeparatedFrame


class Writer(PictureOutput):
    def encode(self, picture: Array) -> bytes:
        return encode_mask(picture)

    def picture(self, frame: SeparatedFrame) -> Array:
        return frame.mask
