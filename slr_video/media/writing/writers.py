"""Writing a sequence of pictures: H.264, FFV1, ProRes, or a folder of PNG files."""

import contextlib
import os
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Protocol

import av
import av.filter
import cv2
import numpy as np
from av.video.reformatter import Colorspace, VideoReformatter
from av.video.stream import VideoStream

from slr_video.arrays import Array
from slr_video.media.reading.colour import BT709
from slr_video.media.reading.source import Format
from slr_video.media.samples import Heard
from slr_video.media.writing.containers import FFV1_TIME_BASE, defragment, open_output, time_base
from slr_video.media.writing.images import encode_image
from slr_video.media.writing.sound_encoder import SoundEncoder

# Pieces are joined by copying, so they need the same headers, and their frames in order. Looking
# ahead nearly halves the size of a still scene, for little time. With AVX-512, x264 would then
# give another file each time, unless it is told to be independent of the processor.
H264_OPTIONS = {
    "preset": "superfast",
    "crf": "20",
    "bf": "0",
    "x264-params": "stitchable=1:mbtree=1:rc-lookahead=8:cpu-independent=1",
}
# For clips, of which several may be open at once, and for streams, whose frames should not wait.
PROMPT_H264_OPTIONS = {"preset": "superfast", "crf": "21", "bf": "0"}
# Profile 4 is ProRes 4444.
PRORES_OPTIONS = {"profile": "4"}
# Where a live picture is written, beside its folder, before it is moved in.
LIVE_DRAFT = ".frame"
# A stream's sound may come this many seconds after its pictures.
SOUND_PATIENCE = 1.0
# Windows would otherwise change line ends.
BINARY = getattr(os, "O_BINARY", 0)
# FFmpeg's numbers for what OpenCV's conversion gives: the BT.601 matrix, in limited range.
BT601, LIMITED_RANGE = 6, 1
# By (channels, bytes per value): the array's layout, and FFV1's.
FFV1_FORMATS = {
    (1, 1): ("gray", "gray"),
    (1, 2): ("gray16le", "gray16le"),
    (3, 1): ("bgr24", "bgr0"),
    (3, 2): ("bgr48le", "gbrp16le"),
}


class PictureWriter(Protocol):
    def write(self, picture: Array, seconds: float, name: str) -> None:
        """Add a grey or BGR picture."""

    def close(self, *, finish: bool = True) -> None:
        """Let go of the file; with `finish`, complete it first."""


class PngWriter:
    """One file per picture. When `live`, each appears whole, for whoever watches the folder."""

    def __init__(
        self, folder: Path, encode: Callable[[Array], bytes] = encode_image, *, live: bool = False
    ) -> None:
        folder.mkdir(exist_ok=True)
        self._folder, self._encode, self._live = folder, encode, live

    def write(self, picture: Array, seconds: float, name: str) -> None:
        path = os.path.join(self._folder, f"{name}.png")
        draft = os.path.join(self._folder.parent, LIVE_DRAFT) if self._live else path
        data = memoryview(self._encode(picture))
        # Three system calls, where `open` makes six.
        file = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | BINARY, 0o666)
        try:
            while data:
                data = data[os.write(file, data) :]
        finally:
            os.close(file)
        if self._live:
            os.replace(draft, path)

    def close(self, *, finish: bool = True) -> None:
        """Every file is already closed."""


def _with_aspect(frame: av.VideoFrame, aspect: Fraction) -> av.VideoFrame:
    """FFV1 takes the pixels' shape from each frame, where only a filter can set it."""
    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=FFV1_TIME_BASE
    )
    setsar = graph.add("setsar", f"sar={aspect}:max={2**16}")
    graph.link_nodes(source, setsar, graph.add("buffersink")).configure()
    graph.vpush(frame)
    return graph.vpull()


class VideoWriter:
    """H.264 in MP4 from 8-bit pictures, FFV1 in Matroska, or ProRes 4444 in QuickTime from BGRA.

    The first picture is at time zero.
    A part of a longer video is given that video's `origin`, so that its times round alike.
    With a `live_draft`, the file can be played as it grows, and is finished by way of that path.
    If `piped`, it goes to standard output as it grows. A stream's `sound` is taken from that
    queue, if any has come by the first picture.
    """

    def __init__(
        self,
        path: Path,
        format: Format,
        origin: float | None = None,
        *,
        prompt: bool = False,
        live_draft: Path | None = None,
        piped: bool = False,
        sound: deque[Heard] | None = None,
    ) -> None:
        self._path, self._live_draft, live = path, live_draft, piped or live_draft is not None
        self._options = PROMPT_H264_OPTIONS if prompt or live else H264_OPTIONS
        format = replace(format, rate=format.playback or format.rate)
        self._format, self._lossless = format, path.suffix == ".mkv"
        self._prores = path.suffix == ".mov"
        self._time_base = time_base(format, lossless=self._lossless)
        # Worked out once, since arithmetic with fractions is slow.
        self._tick = float(self._time_base)
        self._duration = max(round(1 / (format.rate * self._time_base)), 1)
        self._container = open_output(
            path, self._time_base, final=origin is None, live=live, piped=piped
        )
        self._stream: VideoStream | None = None
        self._sound = deque[Heard]() if sound is None else sound
        self._end = 0.0
        self._sound_encoder: SoundEncoder | None = None
        self._reformatter = VideoReformatter()
        self._origin, self._first, self._pts = origin, 0, -1
        self._last: tuple[Array, av.VideoFrame] | None = None

    def write(self, picture: Array, seconds: float, name: str) -> None:
        # A still background arrives as the same array again and again, and is converted once.
        if self._last is None or picture is not self._last[0]:
            self._last = picture, self._frame(picture)
        frame = self._last[1]
        self._origin = seconds if self._origin is None else self._origin
        ticks = round((seconds - self._origin) / self._tick)
        if self._stream is None:
            self._stream, self._first = self._open(frame, picture), ticks
            self._sound_encoder = SoundEncoder(self._container) if self._sound else None
        if self._format.playback:
            ticks = self._first + (self._pts + self._duration if self._pts >= 0 else 0)
        self._pts = max(ticks - self._first, self._pts + 1)
        frame.pts, frame.time_base = self._pts, self._time_base
        self._end = seconds + self._duration * self._tick
        self._add_sound(until=self._end)
        self._encode(self._stream, frame)

    def _add_sound(self, until: float) -> None:
        if (encoder := self._sound_encoder) is None or (origin := self._origin) is None:
            return
        while self._sound and self._sound[0].seconds < until:
            seconds, samples = self._sound.popleft()
            self._container.mux(list(encoder.encode(Heard(seconds - origin, samples))))
        # The file's pictures would wait for sound that has stopped.
        self._container.mux(list(encoder.silence_until(until - origin - SOUND_PATIENCE)))

    def _encode(self, stream: VideoStream, frame: av.VideoFrame | None) -> None:
        for packet in stream.encode(frame):
            # Only the last frame's duration is not settled by the next one's time.
            packet.duration = self._duration
            self._container.mux(packet)

    def _frame(self, picture: Array) -> av.VideoFrame:
        if self._lossless:
            layout = FFV1_FORMATS[picture[0, 0].size, picture.itemsize][0]
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), layout)
            return frame if self._format.aspect == 1 else _with_aspect(frame, self._format.aspect)
        if self._prores:
            frame = av.VideoFrame.from_ndarray(picture, "bgra")
            frame = self._reformatter.reformat(
                frame, format="yuva444p10le", dst_colorspace=Colorspace.ITU709, threads=1
            )
            # ProRes has these in every frame's header, and editors read them there.
            frame.colorspace, frame.color_range = BT709, LIMITED_RANGE
            frame.color_primaries, frame.color_trc = self._format.primaries, self._format.transfer
            return frame
        if picture.ndim == 2:
            picture = cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
        below, right = picture.shape[0] % 2, picture.shape[1] % 2
        if below or right:
            picture = cv2.copyMakeBorder(picture, 0, below, 0, right, cv2.BORDER_REPLICATE)
        planar = cv2.cvtColor(picture, cv2.COLOR_BGR2YUV_I420)
        return av.VideoFrame.from_numpy_buffer(planar, "yuv420p")

    def _open(self, frame: av.VideoFrame, picture: Array) -> VideoStream:
        name, options = ("ffv1", {"level": "3"}) if self._lossless else ("libx264", self._options)
        name, options = ("prores", PRORES_OPTIONS) if self._prores else (name, options)
        stream = self._container.add_stream(name, self._format.rate, options=dict(options))
        assert isinstance(stream, VideoStream)
        codec = stream.codec_context
        codec.width, codec.height, codec.thread_count = frame.width, frame.height, 1
        stream.time_base = codec.time_base = self._time_base
        codec.sample_aspect_ratio = self._format.aspect
        codec.color_primaries, codec.color_trc = self._format.primaries, self._format.transfer
        if self._lossless:
            codec.pix_fmt = FFV1_FORMATS[picture[0, 0].size, picture.itemsize][1]
        elif self._prores:
            codec.pix_fmt, codec.color_range = frame.format.name, LIMITED_RANGE
            codec.colorspace = BT709
        else:
            codec.pix_fmt, codec.colorspace, codec.color_range = "yuv420p", BT601, LIMITED_RANGE
        return stream

    def close(self, *, finish: bool = True) -> None:
        if not finish:
            with contextlib.suppress(av.FFmpegError, OSError):
                self._container.close()
            return
        if self._stream is not None:
            self._encode(self._stream, None)
        if self._sound_encoder:
            self._add_sound(until=self._end)
            self._container.mux(list(self._sound_encoder.finish()))
        self._container.close()
        if self._live_draft and self._stream is not None and not self._lossless:
            defragment(self._path, self._live_draft)
