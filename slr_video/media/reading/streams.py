"""What can be read only once: standard input, a named pipe, or a URL."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
from av.video.frame import VideoFrame

from slr_video.errors import InputError, LoginRefused
from slr_video.media.reading import container, decoding
from slr_video.media.reading.addresses import private_url
from slr_video.media.reading.arrival_clock import ArrivalClock
from slr_video.media.reading.connection import Arrival, Connection, scheme_of
from slr_video.media.reading.conversion import ColourConverter
from slr_video.media.reading.source import (
    Findings,
    Format,
    LazyFrame,
    Loss,
    Reading,
    check_picture_size,
)
from slr_video.media.reading.timestamps import Timestamps
from slr_video.media.samples import MOST_WAITING, LiveSound

# A connection that brings no picture for this many seconds has dropped out.
PATIENCE = 15.0
# The waits between tries to reconnect, in seconds, double from the first to the second.
BACK_OFF = 0.5, 8.0
# A stream's videos keep their timing over a gap of up to this many seconds.
LONGEST_GAP = 24 * 3600
# Formats in which cameras send: with no stated duration, they are not meant to end.
ENDLESS = ("rtsp", "rtp", "sdp", "mpjpeg", "mjpeg")
# A source with no timestamps is watched for this many seconds, to learn its rate...
WATCHED = 1.0
# ...and is a download, not a camera, if it sends more frames a second than this.
FASTEST_CAMERA = 120
# A camera's packet that has waited this many seconds shows that it sends faster than we work.
BEHIND = 10.0
ARRIVAL_TICK = Fraction(1, 90_000)


class VideoStream:
    """Setting `stop` ends it. `reconnect` is how many seconds to keep trying a camera.

    Its sound goes to `sound`, with the times of its frames.
    """

    def __init__(self, address: str | Path, reading: Reading, reconnect: float = 0.0) -> None:
        self.format, self.stop = Format(), threading.Event()
        self._reading, self._reconnect = reading, reconnect
        self._convert: ColourConverter | None = None
        self._last: LazyFrame | None = None
        self.clock, self.sound = ArrivalClock(), LiveSound([])
        self._sound_packets: deque[av.Packet] = deque(maxlen=MOST_WAITING)
        self._shift: float | None = None
        self._heard, self._held_up, self._scheme = 0.0, False, ""
        if isinstance(address, Path):
            self._name = f"file:{address.absolute()}"
        elif address == "-":
            self._name = "pipe:0"
        else:
            self._name = private_url(address)
            self._scheme = scheme_of(self._name)

    def frames(self, findings: Findings) -> Iterator[LazyFrame]:
        connection = self._connect(PATIENCE)
        yield from self._through(connection, findings)
        if self._last is None or not (ending := self._ending(connection)):
            return
        # A download would start again from its beginning.
        try:
            for again in self._reconnections() if self._is_camera(connection) else ():
                yield from self._through(again, findings)
        except LoginRefused as refusal:
            ending = str(refusal)
        if not self.stop.is_set():
            self._lose(findings, f"the stream was given up ({ending})", self._last.seconds)

    def _connect(self, within: float) -> Connection:
        return Connection(self._name, self._scheme, self._reading, PATIENCE, within)

    def _reconnections(self) -> Iterator[Connection]:
        """Until no picture has come for `reconnect` seconds. A connection alone does not count."""
        last, wait, deadline = None, 0.0, 0.0
        while True:
            if self._last is not last:
                last, wait, deadline = self._last, BACK_OFF[0], time.monotonic() + self._reconnect
            if (left := deadline - time.monotonic()) <= 0 or self.stop.wait(min(wait, left)):
                return
            wait = min(2 * wait, BACK_OFF[1])
            try:
                yield self._connect(min(max(left, BACK_OFF[1] / 2), PATIENCE))
            except LoginRefused:
                raise
            except InputError:
                continue

    def _through(self, connection: Connection, findings: Findings) -> Iterator[LazyFrame]:
        with closing(connection):
            self._sound_packets.clear()
            rate, packets = self._timed(connection, findings)
            if (before := self._last) is None:
                self.format = replace(
                    connection.format, rate=rate, expected_frames=None, longest_gap=LONGEST_GAP
                )
                findings.take(Findings(warnings=connection.warnings))
            period = float(1 / self.format.rate)
            offset = before.seconds + max(connection.began - self._heard, period) if before else 0.0
            for frame in decoding.in_order(
                self._noted(decoding.decode(connection.stream, packets), findings),
                None,
                Timestamps(period, offset),
                findings,
                self._lazy,
                joinable=True,
                position=before.position if before else 0,
            ):
                if before and self._last is before:
                    self._lose(findings, "the stream dropped out, and came back", offset)
                self._last = frame
                self._pass_sound_on(connection)
                self.clock.note(frame.seconds, self._heard, connection.began, held_up=self._held_up)
                yield frame
            self._pass_sound_on(connection)

    def _pass_sound_on(self, connection: Connection) -> None:
        """Once a frame has shown how the stream's timestamps relate to its times."""
        while self._sound_packets and connection.sound and self._shift is not None:
            packet = self._sound_packets.popleft()
            seconds = float((packet.pts or 0) * packet.time_base) + self._shift
            self.sound.add(connection.sound, bytes(packet), seconds)

    def _timed(
        self, connection: Connection, findings: Findings
    ) -> tuple[Fraction, Iterator[av.Packet]]:
        """The rate, and packets that carry either their true times or none."""
        arrivals, rate = self._arrivals(connection, findings), connection.format.rate
        if not connection.untimed and not container.states_absurd_rate(connection.stream):
            return rate, (arrival.packet for arrival in arrivals)
        if self._reading.rate is None and not connection.finite:
            head = list(_first_second(arrivals))
            period = head[-1].seconds / (len(head) - 1) if len(head) > 1 else 0
            if period > 1 / FASTEST_CAMERA:
                # These came while FFmpeg probed the stream, which hides when each one did.
                spread = (Arrival(arrival.packet, i * period) for i, arrival in enumerate(head))
                measured = Fraction(1 / period).limit_denominator(1000)
                return measured, map(_stamped, chain(spread, arrivals))
            arrivals = chain(head, arrivals)
        if self._reading.rate is None:
            findings.warn(container.rate_warning(rate))
        return self._reading.rate or rate, (decoding.untimed(a.packet) for a in arrivals)

    def _arrivals(self, connection: Connection, findings: Findings) -> Iterator[Arrival]:
        for arrival in connection:
            if arrival.packet.stream is connection.sound:
                self._sound_packets.append(arrival.packet)
                continue
            self._heard, self._held_up = connection.began + arrival.seconds, arrival.held_up
            if time.monotonic() - self._heard > BEHIND and self._is_camera(connection):
                findings.warn(
                    f"the analysis fell more than {BEHIND:g} s behind the camera, so results come "
                    "late and frames may be dropped; use its smaller stream, or write less"
                )
            yield arrival

    def _is_camera(self, connection: Connection) -> bool:
        """HTTP with no stated length may be either. What came no faster than it plays was live."""
        if connection.finite or not self._scheme.startswith("http"):
            return not connection.finite
        frames, seconds = connection.paced
        paced = seconds > max(frames / float(self.format.rate) / 2, WATCHED)
        return paced or connection.silent or connection.kind in ENDLESS

    def _ending(self, connection: Connection) -> str | None:
        """Why the packets stopped; None if at their proper end."""
        if connection.complete:
            return None
        if connection.silent:
            return f"it sent nothing for {PATIENCE:g} s"
        if self._is_camera(connection):
            return "the connection was lost"
        return "it broke off" if connection.broke_off else None

    def _lose(self, findings: Findings, what: str, until: float) -> None:
        last = self._last
        assert last
        missed = max(round((until - last.seconds) * self.format.rate) - 1, 0)
        what += f" {until - last.seconds:.1f} s later" * (until > last.seconds)
        findings.lose(Loss(what, last.position, last.seconds, missed))

    def _noted(
        self, decoded: Iterator[VideoFrame | None], findings: Findings
    ) -> Iterator[VideoFrame | None]:
        for frame in decoded:
            if frame is not None and self._convert is None:
                check_picture_size(frame.width, frame.height)
                self._convert = ColourConverter(frame)
                findings.take(Findings(warnings=self._convert.warnings))
                if self._convert.orientation.transposed:
                    self.format = replace(self.format, aspect=1 / self.format.aspect)
            yield frame

    def _lazy(self, frame: VideoFrame, position: int, seconds: float) -> LazyFrame:
        assert self._convert
        self._shift = (
            None if frame.pts is None else seconds - float(frame.pts * (frame.time_base or 0))
        )
        return self._convert.lazy(frame, position, seconds)


def _first_second(arrivals: Iterator[Arrival]) -> Iterator[Arrival]:
    """Those that probing has read ahead, and those of the next WATCHED seconds."""
    first = None
    for count, arrival in enumerate(arrivals, 1):
        yield arrival
        first = first or arrival
        waited = arrival.seconds - first.seconds
        if waited > WATCHED or count > FASTEST_CAMERA * (arrival.seconds + WATCHED):
            return


def _stamped(arrival: Arrival) -> av.Packet:
    packet = arrival.packet
    packet.time_base = ARRIVAL_TICK
    packet.pts = packet.dts = round(arrival.seconds / ARRIVAL_TICK)
    return packet
