"""One connection to a stream. A thread reads it, so its pace is known even when we lag."""

import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import av
from av.container import InputContainer

from slr_video.errors import InputError, LoginRefused
from slr_video.media.reading import container, tracks
from slr_video.media.reading.source import Reading
from slr_video.media.reading.web import FORBIDDEN, UNAUTHORIZED, Body, open_body

SCHEMES = ("rtsp", "rtsps", "rtmp", "rtmps", "http", "https", "rtp", "udp", "tcp")
SECURE_PORTS = {"https": 443, "rtmps": 443, "rtsps": 322}
# Packets from a network wait in up to this many bytes, and those from a pipe in the second number.
NETWORK_BUFFER, PIPE_BUFFER = 64 * 2**20, 2**20
DIAGNOSIS_SECONDS = 8.0
# After a wait of this many seconds for a packet, nothing was left queued at the sender.
DRAINED = 0.5
NO_ANSWER = "no answer came in time"
CAUSES: list[tuple[type[Exception] | tuple[type[Exception], ...], str]] = [
    (ConnectionRefusedError, "the connection was refused: is the port right, and the camera on?"),
    (av.error.HTTPUnauthorizedError, UNAUTHORIZED),
    (av.error.HTTPForbiddenError, FORBIDDEN),
    (av.error.HTTPNotFoundError, "the path was not found on the server (404)"),
    (av.error.HTTPError, "the server turned the request down"),
    ((TimeoutError, av.error.ExitError), NO_ANSWER),
    ((av.error.InvalidDataError, EOFError), "no video could be read from the stream"),
]


class Arrival(NamedTuple):
    """A packet, and how many seconds after the connection was made it came.

    If it was `held_up` by our own pace, it may have been sent long before.
    """

    packet: av.Packet
    seconds: float
    held_up: bool = False


class Connection:
    """`scheme` is empty for a pipe. A network source may go `patience` seconds without a picture.

    Once the packets have ended, `silent` says whether that was the cause, and `error` is any other.
    `paced` is (packets, seconds) for as long as nothing but the sender held them up.
    """

    def __init__(
        self, name: str, scheme: str, reading: Reading, patience: float, open_within: float
    ) -> None:
        self.began, self._patience = time.monotonic(), patience if scheme else float("inf")
        self._body: Body | None = None
        self._insecure, track = reading.insecure, reading.track
        self.box = self._opened(name, scheme, open_within)
        try:
            self.stream = tracks.choose(self.box, track)
            self.format = container.stream_format(self.box, self.stream)
        except InputError:
            self._release()
            raise
        self.kind, self.warnings = (
            self.box.format.name,
            tracks.warnings(tracks.numbers(self.box), track),
        )
        self.sound = tracks.sound_of(self.box)
        self.untimed = container.lacks_timestamps(self.box)
        sized = self._body.has_length if self._body else (self.box.size or 0) > 0
        self.finite = not scheme or sized or self.box.duration is not None
        self.silent, self.paced = False, (0, 0.0)
        self.error: Exception | None = None
        self._waiting: deque[Arrival] = deque()
        self._room = NETWORK_BUFFER if scheme else PIPE_BUFFER
        self._changed = threading.Condition()
        self._ended = self._closed = self._held_up = self._ever_held_up = False
        self._interrupted = False
        threading.Thread(target=self._read, daemon=True).start()

    def __iter__(self) -> Iterator[Arrival]:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._ended or self._interrupted)
                if self._interrupted or not self._waiting:
                    return
                arrival = self._waiting.popleft()
                self._room += arrival.packet.size
                self._changed.notify_all()
            yield arrival

    def close(self) -> None:
        """A thread that is still inside FFmpeg lets go when it comes out."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            if self._ended:
                self._release()

    def interrupt(self) -> None:
        """End the packets, from any thread. The streams stay usable until `close`."""
        with self._changed:
            self._interrupted = True
            self._changed.notify_all()

    def _release(self) -> None:
        self.box.close()
        if self._body:
            self._body.close()

    def _read(self) -> None:
        heard = time.monotonic()
        try:
            for packet in self.box.demux():
                # After a time-out, the packets that were held back still come.
                self.silent |= time.monotonic() - heard >= self._patience
                if packet.stream is self.stream and packet.size:
                    self._held_up &= time.monotonic() - heard < DRAINED
                    self._keep(packet)
                    heard = time.monotonic()
                elif self.silent:
                    break
                elif packet.stream is self.sound and packet.size and packet.pts is not None:
                    self._keep(packet)
                if self._closed:
                    break
        except Exception as error:
            self.error = error
        self.silent |= time.monotonic() - heard >= self._patience
        self.error = (self._body and self._body.error) or self.error
        with self._changed:
            self._ended = True
            self._changed.notify_all()
            if self._closed:
                self._release()

    def _keep(self, packet: av.Packet) -> None:
        seconds = time.monotonic() - self.began
        with self._changed:
            self._held_up |= self._room <= 0
            self._ever_held_up |= self._held_up
            if not self._ever_held_up and packet.stream is self.stream:
                self.paced = self.paced[0] + 1, seconds
            self._changed.wait_for(lambda: self._room > 0 or self._closed)
            self._room -= packet.size
            self._waiting.append(Arrival(packet, seconds, self._held_up))
            self._changed.notify_all()

    @property
    def complete(self) -> bool:
        """Whether the server has said that this was all. MJPEG cameras say so when they restart."""
        return bool(self._body and self._body.complete and not self._body.multipart)

    @property
    def broke_off(self) -> bool:
        # A multipart stream ends with a boundary, at which its demuxer fails.
        in_transit = self._body and self._body.error
        return bool(in_transit or (self.error and self.kind != "mpjpeg"))

    def _opened(self, name: str, scheme: str, within: float) -> InputContainer:
        options: dict[str, Any] = dict(container.DECODER_LIMITS)
        if scheme:
            # Over UDP, packets are lost whenever the machine is busy.
            options |= {"rtsp_flags": "prefer_tcp", "tls_verify": str(int(not self._insecure))}
            options |= {"ca_file": file} if (file := ssl.get_default_verify_paths().cafile) else {}
        else:
            options["protocol_whitelist"] = "file,pipe"
        try:
            is_web = scheme.startswith("http")
            if is_web and (body := open_body(name, self._patience, insecure=self._insecure)):
                self._body, self.began = body, time.monotonic()
                readable: Any = body
                kind = "mpjpeg" if body.multipart else None
                options["protocol_whitelist"] = "none"
                return av.open(readable, "r", kind, options=options, metadata_errors="replace")
            # A pipe may rightly be silent for hours.
            timeout = (within, self._patience) if scheme else None
            return av.open(name, options=options, timeout=timeout, metadata_errors="replace")
        except (av.FFmpegError, TimeoutError) as error:
            cause = next((text for kind, text in CAUSES if isinstance(error, kind)), None)
            if self._body:
                self._body.close()
                cause = NO_ANSWER if isinstance(self._body.error, TimeoutError) else cause
            cause = cause or _diagnosis(name, scheme, self._insecure)
            cause = cause or f"it cannot be opened ({error.strerror})"
        # Outside the handler, since FFmpeg's error holds the whole URL.
        raise LoginRefused(cause) if cause in (UNAUTHORIZED, FORBIDDEN) else InputError(cause)


def scheme_of(url: str) -> str:
    if (scheme := url.partition(":")[0]) not in SCHEMES:
        raise InputError(
            f"the scheme {scheme}:// is not supported; these are: {', '.join(SCHEMES)}"
        )
    return scheme


def _diagnosis(url: str, scheme: str, insecure: bool) -> str | None:
    """FFmpeg calls both an unknown host and a bad certificate an input/output error."""
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port or SECURE_PORTS.get(scheme)
        if host:
            socket.getaddrinfo(host, port)
        if scheme in SECURE_PORTS and not insecure:
            with socket.create_connection((host, port or 0), DIAGNOSIS_SECONDS) as plain:
                ssl.create_default_context().wrap_socket(plain, server_hostname=host).close()
    except ssl.SSLCertVerificationError as error:
        return (
            f"the certificate is not trusted ({error.verify_message}); "
            "name it in SSL_CERT_FILE, or give --insecure on a network that you trust"
        )
    except socket.gaierror:
        return "the host's name is unknown"
    except ValueError:
        return "the URL's host or port is malformed"
    except OSError:
        return "no secure connection could be made"
    return None
