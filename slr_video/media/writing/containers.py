"""Opening video files for writing, and copying what is encoded from one to another."""

import contextlib
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import av
from av.container import OutputContainer
from av.video.stream import VideoStream

from slr_video.media.reading.source import Format

# A fragment for each second, in microseconds and in milliseconds.
LIVE_MP4 = {"movflags": "+empty_moov+default_base_moof", "frag_duration": "1000000"}
LIVE_MATROSKA = {"cluster_time_limit": "1000"}
CONTAINERS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska"}
# Ticks a second: the finest of these in which the longest gap fits MP4's 31 bits.
H264_TICKS = (90_000, 24_000, 1000, 100, 1)
FFV1_TIME_BASE = Fraction(1, 1000)


def time_base(format: Format, *, lossless: bool) -> Fraction:
    fitting = (ticks for ticks in H264_TICKS if ticks * format.longest_gap < 2**31 - 2**20)
    return FFV1_TIME_BASE if lossless else Fraction(1, next(fitting, 1))


def time_base_of(path: Path, format: Format) -> Fraction:
    return time_base(format, lossless=path.suffix == ".mkv")


def open_output(
    path: Path,
    tick: Fraction | None,
    *,
    final: bool = True,
    live: bool = False,
    piped: bool = False,
) -> OutputContainer:
    """MP4, QuickTime or Matroska, by suffix. A `final` MP4 has its index first, for browsers.

    A `live` file is written in fragments, so that whatever reaches the disk plays. If `piped`, it
    goes to standard output instead.
    """
    mp4 = path.suffix != ".mkv"
    options = {"video_track_timescale": str(tick.denominator)} if mp4 and tick else {}
    if live:
        options |= {"flush_packets": "1", **(LIVE_MP4 if mp4 else LIVE_MATROSKA)}
    elif mp4 and final:
        options["movflags"] = "+faststart"
    target = "pipe:1" if piped else f"file:{path.absolute()}"
    return av.open(target, "w", CONTAINERS[path.suffix], options=options)


def join_videos(parts: list[tuple[Path, float]], path: Path, format: Format) -> None:
    with open_output(path, time_base_of(path, format)) as target:
        for packet in joined_pictures(parts, format, target):
            target.mux(packet)


def joined_pictures(
    parts: list[tuple[Path, float]], format: Format, target: OutputContainer
) -> Iterator[av.Packet]:
    """Add a stream to the target at once, and give the packets of these videos for it.

    Each starts at its own time, in seconds after the first's.
    """
    first, tick = parts[0][0], time_base_of(parts[0][0], format)
    with av.open(f"file:{first.absolute()}") as source:
        stream = source.streams.video[0]
        copy = _video_like(stream, target)
        copy.time_base, copy.codec_context.sample_aspect_ratio = tick, format.aspect

    def packets() -> Iterator[av.Packet]:
        for part, seconds in parts:
            with av.open(f"file:{part.absolute()}") as source:
                for packet in source.demux(video=0):
                    if packet.pts is not None:
                        shift = round(round(seconds / float(tick)) * tick / packet.time_base)
                        packet.pts = packet.dts = packet.pts + shift
                        packet.stream = copy
                        yield packet

    return packets()


def _video_like(stream: VideoStream, target: OutputContainer) -> VideoStream:
    is_prores = stream.codec_context.name == "prores"
    copy = target.add_stream_from_template(stream, opaque=is_prores)
    if is_prores:
        # The tag alone says which kind of ProRes it is.
        copy.codec_context.codec_tag = stream.codec_context.codec_tag
    return copy


def remux(path: Path, copy: Path) -> Path:
    """The same video and sound, as an ordinary file of the kind that the copy's suffix names."""
    with av.open(f"file:{path.absolute()}") as source:
        video = source.streams.video[0]
        with open_output(copy, video.time_base) as target:
            pictures = _video_like(video, target)
            pictures.codec_context.sample_aspect_ratio = video.sample_aspect_ratio or Fraction(1)
            sounds = (target.add_stream_from_template(s, opaque=True) for s in source.streams.audio)
            streams = [pictures, *sounds]
            for packet in source.demux():
                if packet.size:
                    packet.stream = streams[packet.stream.index]
                    target.mux(packet)
    return copy


def defragment(path: Path, draft: Path) -> None:
    """Turn a live file into an ordinary one. Without room for the `draft`, it stays as it is."""
    with contextlib.suppress(OSError):
        remux(path, draft).replace(path)
    draft.unlink(missing_ok=True)
