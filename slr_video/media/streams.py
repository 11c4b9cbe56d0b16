"""What can be read only once: standard input, a named pipe, or a URL.

PyAV reads these. OpenCV gives no reason when one fails, and there is no second look to learn
whether it would get the colours right.
"""

import socket
import ssl
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

import av
from av.container import InputContainer
from av.video.frame import VideoFrame

from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.media import container, decoding
from slr_video.media.addresses import private_url
from slr_video.media.clock import Clock
from slr_video.media.pictures import Painter
from slr_video.media.source import Findings, Format, Glimpse, Loss, check_picture_size

SCHEMES = ("rtsp", "rtsps", "rtmp", "rtmps", "http", "https", "rtp", "udp", "tcp")
SECURE_PORTS = {"https": 443, "rtmps": 443, "rtsps": 322}
# A connection that is silent for this many seconds has dropped out.
PATIENCE = 15.0
HELD_BACK = 0.01
# The waits between tries to reconnect, in seconds, double from the first to the second.
BACK_OFF = 0.5, 8.0
# A stream's videos keep their timing over a gap of up to this many seconds.
LONGEST_GAP = 24 * 3600
# Formats in which cameras send: with no stated duration, they are not meant to end.
ENDLESS = ("rtsp", "rtp", "sdp", "mpjpeg", "mjpeg")
CAUSES: list[tuple[type[Exception] | tuple[type[Exception], ...], str]] = [
    (ConnectionRefusedError, "the connection was refused: is the port right, and the camera on?"),
    (av.error.HTTPUnauthorizedError, "the user name or password is wrong or missing (401)"),
    (av.error.HTTPForbiddenError, "access is forbidden to this user (403)"),
    (av.error.HTTPNotFoundError, "the path was not found on the server (404)"),
    (av.error.HTTPError, "the server turned the request down"),
    ((TimeoutError, av.error.ExitError), "no answer came in time"),
    ((av.error.InvalidDataError, EOFError), "no video could be read from the stream"),
]


class _Feed:
    """A stream's packets, with how long they took to come and the error that ended them."""

    def __init__(self, box: InputContainer, stream: av.VideoStream) -> None:
        self._packets = box.demux(stream)
        self.waited = self.last_wait = 0.0
        self.error: Exception | None = None

    def __iter__(self) -> Iterator[av.Packet]:
        while True:
            asked = time.monotonic()
            try:
                packet = next(self._packets, None)
            except (av.FFmpegError, IndexError) as error:
                packet, self.error = None, error
            self.waited += (wait := time.monotonic() - asked)
            # After a time-out, the packets that were held back still come, at once.
            self.last_wait = max(wait, self.last_wait if wait < HELD_BACK else 0)
            if packet is None:
                return
            if packet.size:
                yield packet


class VideoStream:
    """Setting `stop` ends it. `reconnect` is how many seconds to keep trying a camera."""

    def __init__(self, address: str | Path, reconnect: float = 0.0) -> None:
        self.format, self.stop, self._reconnect = Format(), threading.Event(), reconnect
        self._paint: Painter | None = None
        self._scheme = ""
        if isinstance(address, Path):
            self._name = f"file:{address.absolute()}"
        elif address == "-":
            self._name = "pipe:0"
        else:
            self._name = private_url(address)
            self._scheme = self._name.partition(":")[0]
            if self._scheme not in SCHEMES:
                known = ", ".join(SCHEMES)
                raise InputError(
                    f"the scheme {self._scheme}:// is not supported; these are: {known}"
                )

    def glimpses(self, findings: Findings) -> Iterator[Glimpse]:
        box: InputContainer | None = self._open(PATIENCE)
        last, heard = None, time.monotonic()
        while box is not None:
            with box:
                stream = container.video_stream(box)
                if last is None:
                    found = container.stream_format(box, stream)
                    self.format = replace(found, expected_frames=None, longest_gap=LONGEST_GAP)
                period, feed = float(1 / self.format.rate), _Feed(box, stream)
                began = offset = (
                    last.seconds + max(time.monotonic() - heard, period) if last else 0.0
                )
                for glimpse in decoding.in_order(
                    self._noted(decoding.frames(stream, feed)),
                    None,
                    Clock(period, offset),
                    findings,
                    self._painted,
                    joinable=True,
                    position=last.position if last else 0,
                ):
                    if last is not None and offset:
                        self._lose(findings, "the stream dropped out, and came back", last, offset)
                    last, heard, offset = glimpse, time.monotonic(), 0.0
                    yield glimpse
                # A download would start again from its beginning.
                finite = not self._scheme or box.duration is not None or (box.size or 0) > 0
                played = (last.seconds if last else 0) - began
                ending = self._ending(box.format.name, feed, played, finite=finite)
            if last is None or not ending or self.stop.is_set():
                return
            box = None if finite else self._reopened(time.monotonic() + self._reconnect)
            if box is None and not self.stop.is_set():
                self._lose(findings, f"the stream was given up ({ending})", last, last.seconds)

    def _ending(self, kind: str, feed: _Feed, played: float, *, finite: bool) -> str | None:
        """Why the packets stopped, after so many seconds of video; None if at their proper end."""
        if self._scheme and feed.last_wait >= PATIENCE:
            return f"it sent nothing for {PATIENCE:g} s"
        if finite:
            # A multipart stream ends with a boundary, at which its demuxer fails.
            return "it broke off" if feed.error and kind != "mpjpeg" else None
        # HTTP with no stated length ends by closing. What came no faster than it plays was live.
        paced = self._scheme.startswith("http") and feed.waited > max(played / 2, 1)
        endless = kind in ENDLESS or self._scheme.startswith("rtmp")
        lost = endless or paced or isinstance(feed.error, ConnectionError)
        return "the connection was lost" if lost else None

    def _lose(self, findings: Findings, what: str, last: Glimpse, until: float) -> None:
        missed = max(round((until - last.seconds) * self.format.rate) - 1, 0)
        what += f" {until - last.seconds:.1f} s later" * (until > last.seconds)
        findings.lose(Loss(what, last.position, last.seconds, missed))

    def _noted(self, decoded: Iterator[VideoFrame | None]) -> Iterator[VideoFrame | None]:
        for frame in decoded:
            if frame is not None and self._paint is None:
                check_picture_size(frame.width, frame.height)
                self._paint = Painter(frame)
                if self._paint.turns % 2:
                    self.format = replace(self.format, aspect=1 / self.format.aspect)
            yield frame

    def _painted(self, frame: VideoFrame) -> Array:
        assert self._paint
        return self._paint(frame)

    def _reopened(self, deadline: float) -> InputContainer | None:
        wait = BACK_OFF[0]
        while (left := deadline - time.monotonic()) > 0 and not self.stop.wait(min(wait, left)):
            try:
                return self._open(min(max(left, BACK_OFF[1] / 2), PATIENCE))
            except InputError:
                wait = min(2 * wait, BACK_OFF[1])
        return None

    def _open(self, patience: float) -> InputContainer:
        options = dict(container.DECODER_LIMITS)
        if self._scheme:
            # Over UDP, packets would be lost whenever a model is being fitted.
            options |= {"rtsp_flags": "prefer_tcp", "tls_verify": "1"}
            options |= {"ca_file": file} if (file := ssl.get_default_verify_paths().cafile) else {}
        else:
            options["protocol_whitelist"] = "file,pipe"
        # A pipe may rightly be silent for hours.
        timeout = (patience, PATIENCE) if self._scheme else None
        try:
            return av.open(self._name, options=options, timeout=timeout, **container.LENIENT)
        except av.FFmpegError as error:
            cause = next((text for kind, text in CAUSES if isinstance(error, kind)), None)
            cause = cause or self._diagnosis() or f"it cannot be opened ({error.strerror})"
        # Outside the handler, since FFmpeg's error holds the whole URL.
        raise InputError(cause)

    def _diagnosis(self) -> str | None:
        """FFmpeg calls both an unknown host and a bad certificate an input/output error."""
        try:
            parts = urlsplit(self._name)
            host, port = parts.hostname, parts.port or SECURE_PORTS.get(self._scheme)
            if host:
                socket.getaddrinfo(host, port)
            if self._scheme in SECURE_PORTS:
                with socket.create_connection((host, port or 0), BACK_OFF[1]) as plain:
                    ssl.create_default_context().wrap_socket(plain, server_hostname=host).close()
        except ssl.SSLCertVerificationError as error:
            return f"the certificate is not trusted ({error.verify_message}); see SSL_CERT_FILE"
        except socket.gaierror:
            return "the host's name is unknown"
        except ValueError:
            return "the URL's host or port is malformed"
        except OSError:
            return "no secure connection could be made"
        return None
