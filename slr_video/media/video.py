"""Video files and live streams, decoded by OpenCV."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import cv2

from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.media import container
from slr_video.media.clock import Clock
from slr_video.media.names import frame_name, nameless
from slr_video.media.source import Findings, Format, Glimpse, Loss, check_picture_size

# OpenCV fails at a bad packet exactly as at the end, so the end is this many failures in a row...
MOST_FAILURES = 2000
# ...or, on the network, failures for this many seconds.
NETWORK_PATIENCE = 15
# A smaller picture is decoded in less time than it takes to hand it to another thread.
PIXELS_PER_THREAD = 500_000


def _capture(name: str, threads: int, *settings: int) -> cv2.VideoCapture:
    # Silences FFmpeg: what it would print reaches the user as losses and warnings.
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    capture = cv2.VideoCapture(name, cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, threads, *settings])
    capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
    return capture


@contextmanager
def _released(capture: cv2.VideoCapture, complaint: str) -> Iterator[cv2.VideoCapture]:
    try:
        if not capture.isOpened():
            raise InputError(complaint)
        yield capture
    finally:
        capture.release()


def _read(
    capture: cv2.VideoCapture, clock: Clock, findings: Findings, patience: float
) -> Iterator[Glimpse]:
    def fetch() -> Array | None:
        good, pixels = capture.retrieve()
        if not good:
            return None
        return cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR) if pixels.ndim == 2 else pixels

    position = failures = unplaced = 0
    seconds, deadline = None, time.monotonic() + patience
    while failures < MOST_FAILURES and time.monotonic() < deadline:
        if not capture.grab():
            failures += 1
            continue
        stamp = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
        before, seconds = seconds, clock.tick(stamp)
        # Decoders reorder frames, so a failure comes some frames before the gap that it leaves.
        unplaced += failures
        gap = round((seconds - (-clock.period if before is None else before)) / clock.period) - 1
        if failures and before is not None:
            findings.lose(Loss("unreadable frames", position + 1, seconds, failures))
        skipped = max(min(unplaced, gap), 0)
        position, unplaced, failures = position + skipped + 1, unplaced - skipped, 0
        yield Glimpse(position, seconds, frame_name(position), fetch)
        deadline = time.monotonic() + patience


class VideoFile:
    """A video file. Its damage is told by `inspection.inspect`, which sees more than OpenCV can."""

    live = False

    def __init__(self, path: Path) -> None:
        self.path = path
        with container.open_video(path) as (box, stream):
            container.check_stream_size(stream)
            self.format = container.stream_format(box, stream)
            self._delay = container.video_delay(box, stream)
            self._pixels = stream.codec_context.width * stream.codec_context.height
            self._deep_grey = stream.codec_context.pix_fmt == "gray16le"
        with self._open() as capture:
            if capture.get(cv2.CAP_PROP_ORIENTATION_META) % 180 == 90:
                self.format = replace(self.format, aspect=1 / self.format.aspect)

    def count(self, most: int) -> int:
        return container.count_packets(self.path, most)

    @contextmanager
    def _open(self, threads: int = 1) -> Iterator[cv2.VideoCapture]:
        settings = (cv2.CAP_PROP_CONVERT_RGB, 0) if self._deep_grey else ()
        with (
            nameless(self.path) as name,
            _released(_capture(name, threads, *settings), "the video cannot be decoded") as c,
        ):
            yield c

    def glimpses(self, findings: Findings, threads: int = 1) -> Iterator[Glimpse]:
        clock = Clock(float(1 / self.format.rate), self._delay)
        with self._open(min(threads, 1 + self._pixels // PIXELS_PER_THREAD)) as capture:
            yield from _read(capture, clock, Findings(), float("inf"))


class VideoStream:
    """Standard input ("-"), a named pipe, or a URL."""

    live = True

    def __init__(self, address: str | Path) -> None:
        self._address = address
        self.format = Format()

    def count(self, most: int) -> int:
        return 0

    def glimpses(self, findings: Findings, threads: int = 1) -> Iterator[Glimpse]:
        # One thread whatever is offered: more would hold frames back, and hide unreadable ones.
        if isinstance(self._address, Path):
            with self._address.open("rb") as pipe:
                yield from self._glimpses(f"pipe:{pipe.fileno()}", findings, float("inf"))
        elif self._address == "-":
            yield from self._glimpses("pipe:0", findings, float("inf"))
        else:
            yield from self._glimpses(self._address, findings, NETWORK_PATIENCE)

    def _glimpses(self, name: str, findings: Findings, patience: float) -> Iterator[Glimpse]:
        # A pipe may rightly be silent for hours; zero turns OpenCV's time limits off.
        limit = 0 if patience == float("inf") else int(1000 * patience)
        limits = cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, limit, cv2.CAP_PROP_READ_TIMEOUT_MSEC, limit
        complaint = "no video could be read from the stream"
        with _released(_capture(name, 1, *limits), complaint) as capture:
            width, height, across, down = (
                int(capture.get(key))
                for key in (
                    cv2.CAP_PROP_FRAME_WIDTH,
                    cv2.CAP_PROP_FRAME_HEIGHT,
                    cv2.CAP_PROP_SAR_NUM,
                    cv2.CAP_PROP_SAR_DEN,
                )
            )
            check_picture_size(width, height)
            self.format = Format(
                rate=container.sane_rate(capture.get(cv2.CAP_PROP_FPS)),
                aspect=Fraction(across, down) if across > 0 and down > 0 else Fraction(1),
            )
            heard = time.monotonic()
            for glimpse in _read(capture, Clock(float(1 / self.format.rate)), findings, patience):
                yield glimpse
                heard = time.monotonic()
            if time.monotonic() - heard >= patience:
                findings.lose(Loss(f"the stream sent nothing for {patience} s, and was given up"))
