"""Writing a sequence of pictures: H.264, FFV1, ProRes, or a folder of PNG files."""

import contextlib
import os
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Protocol

import av
import av.filter
import cv2
import numpy as np
from av.container import OutputContainer
from av.video.reformatter import Colorspace, VideoReformatter
from av.video.stream import VideoStream

from slr_video.arrays import Array
from slr_video.media.images import encode_image
from slr_video.media.reading.colour import BT709
from slr_video.media.reading.source import Format

# The quickest preset: encoding would otherwise cost more than everything else together.
# A fixed quantiser spares the rate control's analysis, which is a third of the time.
H264_OPTIONS = {"preset": "ultrafast", "qp": "17"}
# For clips, which people keep and send.
SMALL_H264_OPTIONS = {"preset": "superfast", "crf": "21", "bf": "0"}
# Profile 4 is ProRes 4444.
PRORES_OPTIONS = {"profile": "4"}
# Where a live picture is written, beside its folder, before it is moved in.
LIVE_DRAFT = ".frame"
# A fragment for each second, in microseconds and in milliseconds.
LIVE_MP4 = {"movflags": "+empty_moov+default_base_moof", "frag_duration": "1000000"}
LIVE_MATROSKA = {"cluster_time_limit": "1000"}
# Windows would otherwise change line ends.
BINARY = getattr(os, "O_BINARY", 0)
# Ticks a second: the finest of these in which the longest gap fits MP4's 31 bits.
H264_TICKS = (90_000, 24_000, 1000, 100, 1)
FFV1_TIME_BASE = Fraction(1, 1000)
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


def time_base(format: Format, *, lossless: bool) -> Fraction:
    fitting = (ticks for ticks in H264_TICKS if ticks * format.longest_gap < 2**31 - 2**20)
    return FFV1_TIME_BASE if lossless else Fraction(1, next(fitting, 1))


def open_output(
    path: Path, tick: Fraction, *, final: bool = True, live: bool = False
) -> OutputContainer:
    """MP4, QuickTime or Matroska, by suffix. A `final` MP4 has its index first, for browsers.

    A `live` file is written in fragments, so that whatever reaches the disk plays.
    """
    mp4 = path.suffix != ".mkv"
    options = {"video_track_timescale": str(tick.denominator)} if mp4 else {}
    if live:
        options |= {"flush_packets": "1", **(LIVE_MP4 if mp4 else LIVE_MATROSKA)}
    elif mp4 and final:
        options["movflags"] = "+faststart"
    return av.open(
        f"file:{path.absolute()}", "w", path.suffix[1:] if mp4 else "matroska", options=options
    )


def join_videos(parts: list[tuple[Path, float]], path: Path, format: Format) -> None:
    """Copy videos into one, each from its own time, in seconds after the first's."""
    tick = time_base(format, lossless=path.suffix == ".mkv")
    with open_output(path, tick) as target:
        copy = None
        for part, seconds in parts:
            with av.open(f"file:{part.absolute()}") as source:
                stream = source.streams.video[0]
                if copy is None:
                    copy = target.add_stream_from_template(stream, opaque=path.suffix == ".mov")
                    copy.time_base, copy.codec_context.sample_aspect_ratio = tick, format.aspect
                    if path.suffix == ".mov":
                        # The tag alone says which kind of ProRes it is.
                        copy.codec_context.codec_tag = stream.codec_context.codec_tag
                for packet in source.demux(stream):
                    if packet.pts is not None:
                        shift = round(round(seconds / float(tick)) * tick / packet.time_base)
                        packet.pts = packet.dts = packet.pts + shift
                        packet.stream = copy
                        target.mux(packet)


def defragment(path: Path, draft: Path, format: Format) -> None:
    """Turn a live file into an ordinary one. Without room for the `draft`, it stays as it is."""
    with contextlib.suppress(OSError):
        join_videos([(path, 0.0)], draft, format)
        draft.replace(path)
    draft.unlink(missing_ok=True)


class VideoWriter:
    """H.264 in MP4 from 8-bit pictures, FFV1 in Matroska, or ProRes 4444 in QuickTime from BGRA.

    The first picture is at time zero.
    A part of a longer video is given that video's `origin`, so that its times round alike.
    With a `live_draft`, the file can be played as it grows, and is finished by way of that path.
    """

    def __init__(
        self,
        path: Path,
        format: Format,
        origin: float | None = None,
        *,
        small: bool = False,
        live_draft: Path | None = None,
    ) -> None:
        self._path, self._live_draft, live = path, live_draft, live_draft is not None
        self._options = SMALL_H264_OPTIONS if small else H264_OPTIONS
        format = replace(format, rate=format.playback or format.rate)
        self._format, self._lossless = format, path.suffix == ".mkv"
        self._prores = path.suffix == ".mov"
        self._time_base = time_base(format, lossless=self._lossless)
        # Worked out once, since arithmetic with fractions is slow.
        self._tick = float(self._time_base)
        self._duration = max(round(1 / (format.rate * self._time_base)), 1)
        self._container = open_output(path, self._time_base, final=origin is None, live=live)
        self._stream: VideoStream | None = None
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
        if self._format.playback:
            ticks = self._first + (self._pts + self._duration if self._pts >= 0 else 0)
        self._pts = max(ticks - self._first, self._pts + 1)
        frame.pts, frame.time_base = self._pts, self._time_base
        self._encode(self._stream, frame)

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
        self._container.close()
        if self._live_draft and self._stream is not None and not self._lossless:
            defragment(self._path, self._live_draft, self._format)
