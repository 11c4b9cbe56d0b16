"""Cutting a stretch out of a video file into an MP4, with its sound."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer

from slr_video.media import container, decoding
from slr_video.media.source import Timeline
from slr_video.media.video import VideoFile

# What MP4 can hold as it is, and of that, what every browser plays.
COPIED_VIDEO = ("h264", "hevc", "av1", "vp9", "mpeg4")
COPIED_SOUND = ("aac", "mp3")
BROWSER_FORMATS = ("yuv420p", "yuvj420p")
SOUND_RATE = 48_000
FASTSTART = {"movflags": "+faststart"}


@dataclass(frozen=True)
class Sound:
    """A file's sound from `start` to `end`, in its own seconds, goes into a clip at `at`."""

    file: VideoFile
    start: float
    end: float
    at: float


def can_copy(file: VideoFile, *, for_browsers: bool) -> bool:
    if for_browsers:
        return file.codec == "h264" and file.pixel_format in BROWSER_FORMATS
    return file.codec in COPIED_VIDEO


def copy_clip(file: VideoFile, part: Timeline, path: Path) -> float:
    """Copy the part, from the key frame before it. Returns how many seconds early that is."""
    key, first, last = part.key_before(part.first)[1], int(part.stamps[0]), int(part.stamps[-1])
    with container.open_video(file.path, file.kind) as (box, stream), _opened(path) as target:
        copy = target.add_stream_from_template(stream, opaque=True)
        if file.codec == "hevc":
            # Apple's players take no other.
            copy.codec_context.codec_tag = "hvc1"
        early = float((first - key) * (stream.time_base or 0))
        start, end = part.seconds[0] - early, part.seconds[-1] + float(1 / file.format.rate)
        sound = _sound_packets(target, [Sound(file, start, end, 0.0)])
        before = None
        for count, packet in enumerate(decoding.packets_from(box, stream, key)):
            assert packet.pts is not None
            # Matroska gives the first packets after a seek no decoding times.
            guess = (
                key
                - decoding.REORDERING
                + count
                - (packet.duration or 0) * stream.codec_context.reorder_depth
            )
            dts = min(packet.pts, guess) if packet.dts is None else packet.dts
            if dts > last:
                break
            # What is shown before the key frame depends on pictures that were cut off.
            if packet.pts >= key:
                before = dts if before is None else max(dts, before + 1)
                packet.pts, packet.dts = max(packet.pts, before) - key, before - key
                packet.stream = copy
                target.mux(packet)
        for packet in sound:
            target.mux(packet)
    return early


def with_sound(silent: Path, sounds: list[Sound], path: Path) -> None:
    with av.open(f"file:{silent.absolute()}") as source, _opened(path) as target:
        copy = target.add_stream_from_template(source.streams.video[0], opaque=True)
        sound = _sound_packets(target, sounds)
        for packet in decoding.packets(source, source.streams.video[0]):
            packet.stream = copy
            target.mux(packet)
        for packet in sound:
            target.mux(packet)


def _opened(path: Path) -> OutputContainer:
    # The sound is added after the pictures, and must still be stored among them.
    options = FASTSTART | {"max_interleave_delta": str(60 * 10**6)}
    return av.open(f"file:{path.absolute()}", "w", "mp4", options=options)


def _sound_packets(target: OutputContainer, sounds: list[Sound]) -> Iterator[av.Packet]:
    """Add a stream to the target at once, if there is sound, and give its packets when asked."""
    sounds = [sound for sound in sounds if sound.file.sound]
    if not sounds:
        return iter(())
    if len(sounds) == 1 and sounds[0].file.sound in COPIED_SOUND:
        with container.open_video(sounds[0].file.path, sounds[0].file.kind) as (box, _):
            copy = target.add_stream_from_template(box.streams.audio[0], opaque=True)
        return _copied(copy, sounds[0])
    return _encoded(target.add_stream("aac", SOUND_RATE, layout="stereo"), sounds)


def _timed(sound: Sound) -> Iterator[tuple[av.Packet, float]]:
    """The packets of that stretch, each with its time in the clip."""
    with container.open_video(sound.file.path, sound.file.kind) as (box, _):
        stream, zero = box.streams.audio[0], (box.start_time or 0) / av.time_base
        with suppress(av.FFmpegError):
            if sound.start > 1:
                box.seek(int((zero + sound.start - 1) * av.time_base))
        with suppress(av.FFmpegError, IndexError):
            for packet in box.demux(stream):
                if packet.pts is not None and packet.size:
                    if (seconds := float(packet.pts * packet.time_base) - zero) >= sound.end:
                        return
                    if seconds >= sound.start:
                        yield packet, seconds - sound.start + sound.at


def _copied(copy: AudioStream, sound: Sound) -> Iterator[av.Packet]:
    before = -1
    for packet, seconds in _timed(sound):
        packet.pts = packet.dts = before = max(round(seconds / packet.time_base), before + 1)
        packet.stream = copy
        yield packet


def _encoded(stream: AudioStream, sounds: list[Sound]) -> Iterator[av.Packet]:
    count = 0
    for sound in sounds:
        resampler = av.AudioResampler("fltp", "stereo", SOUND_RATE)
        for packet, seconds in _timed(sound):
            count = max(count, round((seconds - 0.02) * SOUND_RATE))
            try:
                frames = [part for frame in packet.decode() for part in resampler.resample(frame)]
            except (av.FFmpegError, ValueError):
                continue
            for frame in frames:
                frame.pts, frame.time_base = count, Fraction(1, SOUND_RATE)
                count += frame.samples
                yield from stream.encode(frame)
    yield from stream.encode(None)
