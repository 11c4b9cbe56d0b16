"""Cutting a stretch out of a video file into an MP4, with its sound."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from fractions import Fraction
from functools import partial
from heapq import merge
from itertools import chain
from pathlib import Path

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.video.stream import VideoStream

from slr_video.media.reading import decoding
from slr_video.media.reading.clocks import UNSET_UNTIL
from slr_video.media.reading.source import Timeline
from slr_video.media.reading.video import VideoFile
from slr_video.media.samples import SoundDecoder
from slr_video.media.writing.containers import open_output
from slr_video.media.writing.copying import is_copyable
from slr_video.media.writing.sound import Soundtrack, Timed
from slr_video.media.writing.sound_encoder import SoundEncoder

# What MP4 can hold as it is, and of that, what every browser plays.
COPIED_VIDEO = ("h264", "hevc", "av1", "vp9", "mpeg4")
BROWSER_FORMATS = ("yuv420p", "yuvj420p")
# The same for sound, with the lowest sample rate of each.
COPIED_SOUND = {"aac": 0, "mp3": 16_000}


class NotCopyable(Exception):
    """A copy of these packets might not play."""


@dataclass(frozen=True)
class Sound:
    """A file's sound from `start` to `end`, in its own seconds, goes into a clip at `at`."""

    file: VideoFile
    start: float
    end: float
    at: float


def can_copy(file: VideoFile, *, for_browsers: bool) -> bool:
    # Most players heed a display matrix's rotation, but not its mirroring.
    if for_browsers:
        return file.codec == "h264" and file.pixel_format in BROWSER_FORMATS and not file.mirrored
    return file.codec in COPIED_VIDEO and not file.mirrored


def lead(file: VideoFile, part: Timeline) -> float:
    """How many seconds before the part its key frame lies, at which a copy of it starts."""
    with file.stored.open_to_seek() as (_, stream):
        ticks = int(part.stamps[0]) - part.key_before(part.first)[1]
        return float(ticks * (stream.time_base or 0))


def copy_pictures(file: VideoFile, part: Timeline, target: OutputContainer) -> Iterator[av.Packet]:
    """Add a stream to the target at once, and give the part's packets from its key frame on."""
    with file.stored.open_to_seek() as (_, stream):
        copy = add_copy_of(stream, target)
    return _copied_pictures(file, part, copy)


def add_copy_of(stream: VideoStream, target: OutputContainer) -> VideoStream:
    """A stream in an MP4, for this one's packets."""
    copy = target.add_stream_from_template(stream, opaque=True)
    if stream.codec_context.codec.canonical_name == "hevc":
        # Apple's players take no other.
        copy.codec_context.codec_tag = "hvc1"
    return copy


def _copied_pictures(file: VideoFile, part: Timeline, copy: VideoStream) -> Iterator[av.Packet]:
    key, last, before = part.key_before(part.first)[1], int(part.stamps[-1]), None
    with file.stored.open_to_seek() as (box, stream):
        for count, packet in enumerate(decoding.packets_from(box, stream, key)):
            assert packet.pts is not None
            # Matroska gives the first packets after a seek no decoding times.
            held_back = (packet.duration or 0) * stream.codec_context.reorder_depth
            guess = key - decoding.REORDERING + count - held_back
            dts = min(packet.pts, guess) if packet.dts is None else packet.dts
            if dts > last:
                break
            if not is_copyable(packet, stream, first=not count):
                raise NotCopyable
            # What is shown before the key frame depends on pictures that were cut off.
            if packet.pts >= key:
                before = dts if before is None else max(dts, before + 1)
                packet.pts, packet.dts = max(packet.pts, before) - key, before - key
                packet.stream = copy
                yield packet
    if before is None:
        raise NotCopyable


def all_pictures(silent: Path, target: OutputContainer) -> Iterator[av.Packet]:
    """As `copy_pictures`, for the whole of a video that was encoded here."""

    def packets() -> Iterator[av.Packet]:
        with source:
            for packet in decoding.packets(source, source.streams.video[0]):
                packet.stream = copy
                yield packet

    source = av.open(f"file:{silent.absolute()}")
    copy = target.add_stream_from_template(source.streams.video[0], opaque=True)
    return packets()


class Cutter:
    """Writes clips in order of time, keeping one file's sound open between them.

    The arguments are a Soundtrack's. `silent` names the files whose sound had to be left out.
    """

    def __init__(self, *, can_seek: bool, overlap: float) -> None:
        self._open = partial(Soundtrack, can_seek=can_seek, overlap=overlap)
        self._track: Soundtrack | None = None
        self._heard: dict[Path, bool] = {}

    @property
    def silent(self) -> list[Path]:
        return [path for path, heard in self._heard.items() if not heard]

    def close(self) -> None:
        if self._track:
            self._track.close()

    def write(
        self,
        path: Path,
        pictures: Callable[[OutputContainer], Iterator[av.Packet]],
        sounds: list[Sound],
        created: datetime | None = None,
        *,
        tick: Fraction | None = None,
    ) -> None:
        """A time of creation that has no offset is this machine's local time."""
        with open_output(path, tick) as target:
            if created and created.year > UNSET_UNTIL:
                target.metadata["creation_time"] = f"{created.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
            streams = pictures(target), self._sound_packets(target, sounds)
            for packet in merge(*streams, key=lambda packet: (packet.dts or 0) * packet.time_base):
                target.mux(packet)

    def _sound_packets(self, target: OutputContainer, sounds: list[Sound]) -> Iterator[av.Packet]:
        """Add a stream to the target at once, if there is sound, and give its packets later."""
        packets = self._read(sounds)
        if (first := next(packets, None)) is None:
            return iter(())
        packets = chain([first], packets)
        if len(sounds) == 1 and _fits_mp4(*first):
            return _copied_sound(target.add_stream_from_template(first[0], opaque=True), packets)
        return _encoded_sound(SoundEncoder(target), packets)

    def _read(self, sounds: list[Sound]) -> Iterator[tuple[AudioStream, Timed]]:
        """Each packet, with its time in the clip."""
        for sound in sounds:
            if self._track is None or self._track.file is not sound.file:
                self.close()
                self._track = self._open(sound.file)
            track = self._track
            if track.declared:
                self._heard.setdefault(sound.file.path, False)
            for timed in track.between(sound.start, sound.end) if track.stream else ():
                assert track.stream
                self._heard[sound.file.path] = True
                yield track.stream, timed._replace(seconds=timed.seconds - sound.start + sound.at)


def _fits_mp4(stream: AudioStream, first: Timed) -> bool:
    codec = stream.codec_context
    name, framed = codec.codec.canonical_name, first.data.startswith(b"\xff")
    described = framed or bool(codec.extradata)
    return name in COPIED_SOUND and codec.sample_rate >= COPIED_SOUND[name] and described


def _copied_sound(
    copy: AudioStream, packets: Iterable[tuple[AudioStream, Timed]]
) -> Iterator[av.Packet]:
    before, rate = -1, copy.codec_context.sample_rate
    for _, timed in packets:
        packet = av.Packet(timed.data)
        packet.pts = packet.dts = before = max(round(timed.seconds * rate), before + 1)
        packet.duration, packet.time_base = round(timed.duration * rate), Fraction(1, rate)
        packet.stream, packet.is_keyframe = copy, True
        yield packet


def _encoded_sound(
    encoder: SoundEncoder, packets: Iterable[tuple[AudioStream, Timed]]
) -> Iterator[av.Packet]:
    decoder = SoundDecoder()
    for source, timed in packets:
        for heard in decoder.decode(source, timed.data, timed.seconds):
            yield from encoder.encode(heard)
    yield from encoder.finish()
