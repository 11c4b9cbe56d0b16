"""From a decoded frame to an array, with the colours that the file means."""

import cv2
import numpy as np
from av.video.codeccontext import VideoCodecContext
from av.video.frame import VideoFrame
from av.video.reformatter import Colorspace, VideoReformatter

from slr_video.arrays import Array

# FFmpeg's numbers for "not stated", and for the tags of plain video, which OpenCV leaves alone.
UNSTATED = 2
PLAIN_PRIMARIES = PLAIN_TRANSFERS = (1, UNSTATED, 6)
# Players take video with no matrix to be BT.709 if it is larger than this.
LARGEST_SD = 1279, 576
TURNS = {1: cv2.ROTATE_90_COUNTERCLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_CLOCKWISE}


def is_grey(pixel_format: str | None) -> bool:
    return (pixel_format or "").startswith(("gray", "ya"))


def _untagged_hd(picture: VideoFrame | VideoCodecContext) -> bool:
    large = picture.width > LARGEST_SD[0] or picture.height > LARGEST_SD[1]
    return large and picture.colorspace == UNSTATED


def opencv_is_right(codec: VideoCodecContext) -> bool:
    """It clips HDR and wide gamuts, takes untagged HD for BT.601, and drops deep grey's depth."""
    plain = codec.color_primaries in PLAIN_PRIMARIES and codec.color_trc in PLAIN_TRANSFERS
    return plain and (codec.pix_fmt or "").startswith("yuv") and not _untagged_hd(codec)


class Painter:
    """Gives every frame the size, depth and orientation of the first. Code values are kept."""

    def __init__(self, first: VideoFrame) -> None:
        self.turns = round(first.rotation / 90) % 4
        self.size = first.width, first.height
        self.deep = is_grey(first.format.name) and first.format.components[0].bits > 8
        self._reformatter: VideoReformatter | None = None

    def __getstate__(self) -> dict:
        return self.__dict__ | {"_reformatter": None}

    def __call__(self, frame: VideoFrame) -> Array:
        self._reformatter = self._reformatter or VideoReformatter()
        converted = self._reformatter.reformat(
            frame,
            *self.size,
            "gray16le" if self.deep else "bgr24",
            src_colorspace=Colorspace.ITU709 if _untagged_hd(frame) else None,
            interpolation="BICUBIC",
            threads=1,
        )
        pixels: Array = converted.to_ndarray()
        if self.deep:
            pixels = cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR)
        if self.turns:
            return cv2.rotate(pixels, TURNS[self.turns])
        # The decoder's own buffer, when nothing had to be converted.
        return pixels.copy() if converted is frame else np.ascontiguousarray(pixels)
