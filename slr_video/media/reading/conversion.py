"""From a decoded frame to an array, with the colours that the file means."""

from collections import defaultdict
from typing import Any, NamedTuple

import cv2
import numpy as np
from av.video.codeccontext import VideoCodecContext
from av.video.frame import VideoFrame
from av.video.reformatter import Colorspace, VideoReformatter

from slr_video.arrays import Array
from slr_video.media.reading import colour
from slr_video.media.reading.colour import UNSTATED

# Players take video with no matrix to be BT.709 if it is larger than this.
LARGEST_SD = 1279, 576
QUARTER_CHROMA = ("yuv420p", "yuvj420p")

Size = tuple[int, int]


def is_grey(pixel_format: str | None) -> bool:
    return (pixel_format or "").startswith(("gray", "ya"))


def _untagged_hd(picture: VideoFrame | VideoCodecContext) -> bool:
    large = picture.width > LARGEST_SD[0] or picture.height > LARGEST_SD[1]
    return large and picture.colorspace == UNSTATED


def _values(plane: Any) -> Array:
    return np.frombuffer(plane, np.uint8).reshape(plane.height, -1)[:, : plane.width]


class Orientation(NamedTuple):
    """What a display matrix asks for: to swap rows and columns, and then to flip."""

    transposed: bool = False
    flip_across: bool = False
    flip_down: bool = False

    @classmethod
    def of(cls, frame: VideoFrame) -> "Orientation":
        if (matrix := frame.side_data.get("DISPLAYMATRIX")) is None:
            return cls()
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    @property
    def mirrors(self) -> bool:
        return sum(self) % 2 == 1

    def applied(self, pixels: Array) -> Array:
        pixels = cv2.transpose(pixels) if self.transposed else pixels
        pixels = cv2.flip(pixels, 1) if self.flip_across else pixels
        return cv2.flip(pixels, 0) if self.flip_down else pixels


class ColourConverter:
    """Gives every frame the size, depth and orientation of the first. Code values are kept."""

    def __init__(self, first: VideoFrame) -> None:
        self.orientation, self.warnings = Orientation.of(first), colour.warnings(first.colorspace)
        self.size = first.width, first.height
        self.deep = is_grey(first.format.name) and first.format.components[0].bits > 8
        self._reformatters: dict[Size, VideoReformatter] = defaultdict(VideoReformatter)

    def __getstate__(self) -> dict:
        return self.__dict__ | {"_reformatters": defaultdict(VideoReformatter)}

    def __call__(self, frame: VideoFrame) -> Array:
        if (matrix := frame.colorspace) not in colour.SCALER_KNOWS:
            frame.colorspace = colour.stand_in(frame)
            try:
                here = matrix in colour.CONVERTED_HERE and frame.format.name.startswith("yuv")
                return self._by_matrix(frame, matrix) if here else self(frame)
            finally:
                frame.colorspace = matrix
        converted = self._converted(frame, self.size, untagged_hd=_untagged_hd(frame))
        pixels: Array = converted.to_ndarray()
        if self.deep:
            pixels = cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR)
        # The decoder's own buffer, when nothing had to be converted.
        return self.orientation.applied(
            pixels.copy() if converted is frame else np.ascontiguousarray(pixels)
        )

    def halved(self, frame: VideoFrame, times: int) -> Array | None:
        """About the picture, halved so many times before it is converted, which is far quicker.

        None for what OpenCV might decode: results must not depend on the decoder.
        """
        width, height = self.size
        usual = frame.format.name in QUARTER_CHROMA and (frame.width, frame.height) == self.size
        if not (usual and _untagged_hd(frame)) or (width | height) % (2 << times):
            return None
        size = width >> times, height >> times
        small = VideoFrame(*size, frame.format.name)
        small.color_range = frame.color_range
        for plane, target in zip(map(_values, frame.planes), small.planes, strict=True):
            for _ in range(times):
                plane = cv2.resize(plane, None, fx=0.5, fy=0.5)
            _values(target)[...] = plane
        return self.orientation.applied(self._converted(small, size, untagged_hd=True).to_ndarray())

    def _converted(self, frame: VideoFrame, size: Size, *, untagged_hd: bool) -> VideoFrame:
        return self._reformatters[size].reformat(
            frame,
            *size,
            "gray16le" if self.deep else "bgr24",
            src_colorspace=Colorspace.ITU709 if untagged_hd else None,
            interpolation="BICUBIC",
            threads=1,
        )

    def _by_matrix(self, frame: VideoFrame, matrix: int) -> Array:
        full = frame.color_range == colour.FULL_RANGE
        planar = self._reformatters[self.size].reformat(frame, *self.size, "yuv444p", threads=1)
        pixels = colour.to_bgr(planar.to_ndarray(), matrix, full_range=full)
        return self.orientation.applied(pixels)
