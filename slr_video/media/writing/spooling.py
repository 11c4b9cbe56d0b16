"""Clips from a camera's packets: held for the lead-in, spooled as they come, and then made MP4."""

from collections import deque
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime
from functools import partial
from itertools import takewhile
from pathlib import Path

import av
from av.container import OutputContainer

from slr_video.errors import InputError
from slr_video.media.reading import decoding
from slr_video.media.reading.connection import Connection
from slr_video.media.reading.feed import TICK, Stamped
from slr_video.media.reading.source import Findings
from slr_video.media.reading.video import VideoFile
from slr_video.media.writing.cutting import Cutter, Sound, add_copy_of, all_pictures, can_copy
from slr_video.media.writing.writers import VideoWriter

# The lead-in takes at most this many bytes, should a camera send few key frames.
MOST_HELD = 128 * 2**20
# Each packet goes to the file at once, and does not wait for sound that may never come.
SPOOL_OPTIONS = {"flush_packets": "1", "max_interleave_delta": "1"}


class LeadIn:
    """The latest packets, in groups that each start with a key frame."""

    def __init__(self) -> None:
        self._groups: deque[list[Stamped]] = deque()
        self._bytes = 0

    def add(self, stamped: Stamped) -> None:
        if stamped.is_key and not stamped.is_sound:
            self._groups.append([])
        if self._groups:
            self._groups[-1].append(stamped)
            self._bytes += len(stamped.data)
        while self._bytes > MOST_HELD:
            self._drop_group()

    def drop_before(self, seconds: float) -> None:
        """What is needed to show that time stays."""
        while len(self._groups) > 1 and self._groups[1][0].shown <= seconds:
            self._drop_group()

    def __iter__(self) -> Iterator[Stamped]:
        return (stamped for group in self._groups for stamped in group)

    def _drop_group(self) -> None:
        self._bytes -= sum(len(stamped.data) for stamped in self._groups.popleft())


class Spool:
    """Packets as they come, in a NUT file: that takes any codec, and is readable if cut short.

    It starts with the first key frame that it is given, which is shown at `start`.
    """

    def __init__(self, path: Path, connection: Connection) -> None:
        self.start: float | None = None
        self._origin, self._last_sound = 0.0, -1.0
        self._box = av.open(f"file:{path.absolute()}", "w", "nut", options=SPOOL_OPTIONS)
        self._pictures = self._box.add_stream_from_template(connection.stream, opaque=True)
        self._pictures.time_base = TICK
        self._sound = None
        if connection.sound:
            with suppress(ValueError):
                self._sound = self._box.add_stream_from_template(connection.sound, opaque=True)

    def add(self, stamped: Stamped) -> None:
        """Raises OSError if the disk is full."""
        if self.start is None and stamped.is_key and not stamped.is_sound:
            self.start, self._origin = stamped.shown, stamped.decoded
        if self.start is None or stamped.shown < self.start:
            return
        packet = stamped.packet(self._origin)
        if not stamped.is_sound:
            packet.stream = self._pictures
        elif self._sound and stamped.shown > self._last_sound:
            packet.stream, self._last_sound = self._sound, stamped.shown
        else:
            return
        # The muxer refuses a damaged packet, and takes the next.
        with suppress(ValueError):
            self._box.mux(packet)

    def close(self) -> None:
        with suppress(av.FFmpegError, OSError):
            self._box.close()


def make_clip(spool: Path, clip: Path, seconds: float, created: datetime) -> None:
    """An MP4 of the spool's first so many seconds. Raises InputError if it holds no picture."""
    file, silent = VideoFile(spool, kind="nut"), clip.with_suffix(".silent.mp4")
    try:
        pictures = partial(_copied, file, seconds)
        if not can_copy(file, for_browsers=False):
            _encode(file, seconds, silent)
            pictures = partial(all_pictures, silent)
        with closing(Cutter(can_seek=False, overlap=0)) as cutter:
            cutter.write(clip, pictures, [Sound(file, 0, seconds, 0)], created, tick=TICK)
    except ValueError as error:
        raise InputError("the camera's packets do not make a video") from error
    finally:
        silent.unlink(missing_ok=True)


def _copied(file: VideoFile, seconds: float, target: OutputContainer) -> Iterator[av.Packet]:
    """Add a stream to the target at once, and give its packets later."""
    with file.stored.open() as (_, stream):
        copy = add_copy_of(stream, target)
        held_back = stream.codec_context.reorder_depth

    def packets() -> Iterator[av.Packet]:
        with file.stored.open() as (box, stream):
            first, before = None, None
            for packet in decoding.packets(box, stream):
                first = packet.pts or 0 if first is None else first
                shown, period = (packet.pts or 0) - first, 1 / file.format.rate / packet.time_base
                # NUT gives the first packets no decoding times.
                guess = -round(held_back * period) if before is None else before + round(period)
                decoded = min(guess, shown) if packet.dts is None else packet.dts - first
                if decoded * packet.time_base > seconds:
                    return
                before = decoded if before is None else max(decoded, before + 1)
                packet.pts, packet.dts, packet.stream = max(shown, before), before, copy
                yield packet

    return packets()


def _encode(file: VideoFile, seconds: float, path: Path) -> None:
    """For codecs that MP4 does not hold or players do not show, such as MJPEG."""
    writer = VideoWriter(path, file.format, prompt=True)
    try:
        for frame in takewhile(lambda own: own.seconds <= seconds, file.frames(Findings())):
            if (picture := frame.fetch()) is not None:
                writer.write(picture, frame.seconds, frame.name)
        writer.close()
    finally:
        writer.close(finish=False)
