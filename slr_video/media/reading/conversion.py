"""From a decoded frame to an array, with the colours that the file means."""

import threading
from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple

import cv2
import numpy as np
from av.video.codeccontext import VideoCodecContext
from av.video.frame import VideoFrame
from av.video.reformatter import Colorspace, VideoReformatter

from slr_video.arrays import Array
from slr_video.media.names import frame_name
from slr_video.media.reading import colour
from slr_video.media.reading.colour import UNSTATED
from slr_video.media.reading.source import LazyFrame, Unconverted

# Players take video with no matrix to be BT.709 if it is larger than this.
LARGEST_SD = 1279, 576
QUARTER_CHROMA = ("yuv420p", "yuvj420p")
# Colours that no matrix clips, from which the scaler's own is measured.
PROBE_LUMA, PROBE_CHROMA = (70, 180), (108, 148)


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
        # One for each thread.
        self._reformatters: dict[int, VideoReformatter] = defaultdict(VideoReformatter)
        self._matrices: dict[tuple[str, int, int], Array] = {}

    def __getstate__(self) -> dict:
        return self.__dict__ | {"_reformatters": defaultdict(VideoReformatter)}

    def lazy(self, frame: VideoFrame, position: int, seconds: float) -> LazyFrame:
        converting = threading.Lock()

        def fetch() -> Array:
            # A frame's colour tags are changed while it is converted.
            with converting:
                return self(frame)

        return LazyFrame(
            position, seconds, frame_name(position), fetch, partial(self.halved, frame)
        )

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

    def halved(self, frame: VideoFrame, times: int) -> Unconverted | None:
        """The usual kind of frame, halved at least once and left as YCbCr, which is far quicker."""
        width, height = self.size
        usual = frame.format.name in QUARTER_CHROMA and (frame.width, frame.height) == self.size
        # Halving drops an odd row, which would be the wrong one once the picture is flipped.
        even = self.orientation == Orientation() or not (width | height) % (1 << times)
        if not (times and usual and even and frame.colorspace in colour.SCALER_KNOWS):
            return None
        planes = []
        for plane, count in zip(frame.planes, (times, times - 1, times - 1), strict=True):
            values = _values(plane)[: height >> times << count, : width >> times << count]
            for _ in range(count):
                values = cv2.resize(values, None, fx=0.5, fy=0.5)
            planes.append(values)
        if (kind := (frame.format.name, frame.colorspace, frame.color_range)) not in self._matrices:
            self._matrices[kind] = self._measured_matrix(frame)
        picture = self.orientation.applied(cv2.merge(planes))
        return Unconverted(picture, self._matrices[kind])

    def _measured_matrix(self, frame: VideoFrame) -> Array:
        """The scaler rounds in its own way, and small pictures must match whole ones."""
        side, rng = 64, np.random.default_rng(0)
        probe = VideoFrame(2 * side, 2 * side, frame.format.name)
        probe.colorspace, probe.color_range = frame.colorspace, frame.color_range
        ranges = PROBE_LUMA, PROBE_CHROMA, PROBE_CHROMA
        values = [rng.integers(*ends, (side // 4, side // 4), np.uint8) for ends in ranges]
        for plane, own in zip(probe.planes, values, strict=True):
            _values(plane)[...] = cv2.resize(own, (plane.width, plane.height), None, 0, 0, 0)
        bgr = self._converted(probe, (2 * side, 2 * side), untagged_hd=_untagged_hd(frame))
        given = np.dstack([*values, np.ones_like(values[0])]).reshape(-1, 4).astype(float)
        matrix = np.linalg.lstsq(given, bgr.to_ndarray()[4::8, 4::8].reshape(-1, 3))[0]
        # Rounded, since the last digits depend on the processor.
        return np.ascontiguousarray(matrix.T.round(4), np.float32)

    def _converted(
        self, frame: VideoFrame, size: tuple[int, int], *, untagged_hd: bool
    ) -> VideoFrame:
        return self._reformatters[threading.get_ident()].reformat(
            frame,
            *size,
            "gray16le" if self.deep else "bgr24",
            src_colorspace=Colorspace.ITU709 if untagged_hd else None,
            interpolation="BICUBIC",
            threads=1,
        )

    def _by_matrix(self, frame: VideoFrame, matrix: int) -> Array:
        full = frame.color_range == colour.FULL_RANGE
        planar = self._reformatters[threading.get_ident()].reformat(
            frame, *self.size, "yuv444p", threads=1
        )
        pixels = colour.to_bgr(planar.to_ndarray(), matrix, full_range=full)
        return self.orientation.applied(pixels)
