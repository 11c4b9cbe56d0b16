"""A camera's packets, on one clock that never goes back, with the date and time of each."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from fractions import Fraction
from typing import NamedTuple

import av

from slr_video.media.reading import container
from slr_video.media.reading.connection import Arrival, Connection
from slr_video.media.reading.conversion import ColourConverter
from slr_video.media.reading.source import LazyFrame, check_picture_size
from slr_video.media.reading.timestamps import RESTART

TICK = Fraction(1, 90_000)
# No two pictures are closer than this many seconds.
LEAST_STEP = 1e-3
# A timestamp that leaps this many seconds more than its packet took to come is of a clock that has
# been set.
LEAP = 5.0
# The time of day is taken from the least delayed packet of the last so many seconds.
RECENT = 4.0


class Stamped(NamedTuple):
    """A packet that is `shown` and `decoded` so many seconds after the connection's first."""

    data: bytes
    shown: float
    decoded: float
    is_key: bool
    is_sound: bool = False

    def packet(self, origin: float = 0.0) -> av.Packet:
        # A decoder reads a little past the end, and only FFmpeg's own buffers allow for that.
        packet = av.Packet(len(self.data))
        packet.update(self.data)
        packet.time_base, packet.is_keyframe = TICK, self.is_key
        packet.pts = round((self.shown - origin) / TICK)
        packet.dts = round((self.decoded - origin) / TICK)
        return packet


class Feed:
    """`lag` is how many seconds the latest picture had to wait because we are too slow."""

    def __init__(self, connection: Connection) -> None:
        self.connection, self.lag = connection, 0.0
        has_times = not (connection.untimed or container.states_absurd_rate(connection.stream))
        self._has_times, self._period = has_times, float(1 / connection.format.rate)
        self._offset: float | None = None
        self._seconds, self._arrived = -LEAST_STEP, 0.0
        self._behind, self._taken = 0.0, time.monotonic()
        self._origins: deque[tuple[float, float]] = deque()
        self._convert: ColourConverter | None = None
        self._frames, self._shown = 0, -LEAST_STEP
        connection.stream.codec_context.options = dict(container.DECODER_LIMITS)

    def __iter__(self) -> Iterator[Stamped]:
        for arrival in self.connection:
            packet = arrival.packet
            if packet.stream is self.connection.stream:
                yield self._picture(arrival)
            elif self._offset is not None:
                seconds = float((packet.pts or 0) * packet.time_base) + self._offset
                if abs(seconds - self._seconds) < LEAP:
                    yield Stamped(bytes(packet), seconds, seconds, is_key=True, is_sound=True)

    def decode(self, stamped: Stamped) -> list[LazyFrame]:
        """None from a packet that is damaged, or that comes before the first key frame."""
        with suppress(av.FFmpegError):
            decoded = self.connection.stream.codec_context.decode(stamped.packet())
            return [self._lazy(frame) for frame in decoded]
        return []

    def time_of(self, seconds: float) -> datetime:
        """By this machine's clock as it is set now, so that neither clock's drift adds up."""
        instant = time.time() - time.monotonic() + self._origins[0][1] + seconds
        return datetime.fromtimestamp(instant).astimezone()

    def _picture(self, arrival: Arrival) -> Stamped:
        packet, before = arrival.packet, self._seconds
        waited = self._period if self.connection.finite else arrival.seconds - self._arrived
        decoded = packet.pts if packet.dts is None else packet.dts
        if self._has_times and decoded is not None:
            stamp = float(decoded * packet.time_base)
            step = stamp + (self._offset or 0) - before
            if self._offset is None or not -RESTART < step < waited + LEAP:
                self._offset = before + min(waited, self._period) - stamp
            seconds = stamp + self._offset
            delay = 0.0 if packet.pts is None else float((packet.pts - decoded) * packet.time_base)
        else:
            seconds, delay = before + (self._period if self._has_times else waited), 0.0
        self._seconds, self._arrived = max(seconds, before + LEAST_STEP), arrival.seconds
        self._note_arrival(self.connection.began + arrival.seconds, self._seconds - before)
        shown = max(seconds + delay, self._seconds)
        return Stamped(bytes(packet), shown, self._seconds, packet.is_keyframe)

    def _note_arrival(self, arrived: float, step: float) -> None:
        now, origins = time.monotonic(), self._origins
        # Packets wait as well when they come faster than they play, and that is no fault of ours.
        self._behind = min(max(self._behind + now - self._taken - step, 0), now - arrived)
        self._taken, self.lag = now, 0.0 if self.connection.finite else self._behind

        origin = arrived - self._seconds
        if origins and self.connection.finite:
            return
        while origins and origins[-1][1] >= origin:
            origins.pop()
        origins.append((arrived, origin))
        while origins[0][0] < arrived - RECENT:
            origins.popleft()

    def _lazy(self, frame: av.VideoFrame) -> LazyFrame:
        if self._convert is None:
            check_picture_size(frame.width, frame.height)
            self._convert = ColourConverter(frame)
        self._frames += 1
        self._shown = max(float((frame.pts or 0) * TICK), self._shown + LEAST_STEP)
        return self._convert.lazy(frame, self._frames, self._shown)
