"""Opening a video file's container with PyAV."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from slr_video.errors import InputError
from slr_video.media.reading import tracks
from slr_video.media.reading.conversion import is_grey
from slr_video.media.reading.parts import open_bytes
from slr_video.media.reading.source import DEFAULT_RATE, MOST_PIXELS, Format, check_picture_size

# Files that only point at other files or at the network.
PLAYLIST_MARKS = (b"#EXTM3U", b"ffconcat", b"<MPD", b"[playlist]", b"m=video", b"<ASX")
# Decoders round sizes up, so the cap on what they may allocate leaves some room.
DECODER_LIMITS = {"max_pixels": str(MOST_PIXELS * 9 // 8)}
FASTEST_RATE = 1000
UNOPENED = "not a video, or too damaged to open"


# A transport stream is searched past a hole or padding of any length.
OPTIONS = {"protocol_whitelist": "file", "resync_size": str(2**31 - 1), **DECODER_LIMITS}

Opened = tuple[InputContainer, VideoStream]


def identify(path: Path) -> str:
    """The file's format, judged by content alone, or an InputError that says why not."""
    with path.open("rb") as file:
        head = file.read(2048)
        if not head:
            raise InputError("the file is empty")
        if b"\0" not in head and any(mark in head for mark in PLAYLIST_MARKS):
            raise InputError("this is a playlist, and playlists are not followed; give the videos")
        file.seek(0)
        # FFmpeg reads meaning into a name's colons, percent signs and extension.
        nameless: Any = SimpleNamespace(read=file.read, seek=file.seek, tell=file.tell)
        try:
            with av.open(nameless, "r", options=OPTIONS, metadata_errors="replace") as container:
                return container.format.name.split(",")[0]
        except (av.FFmpegError, OSError) as error:
            if head[4:8] == b"ftyp":
                raise InputError(
                    "the MP4 index (moov) is missing or damaged: the recording was not finished"
                ) from error
            raise InputError(UNOPENED) from error


@dataclass(frozen=True)
class Stored:
    """A video track, in a file or in several that hold one run of bytes. `kind` is the format."""

    paths: tuple[Path, ...]
    kind: str
    track: int | None = None

    @contextmanager
    def open(self, threads: int = 1) -> Iterator[Opened]:
        with ExitStack() as stack:
            source: Any = f"file:{self.paths[0].absolute()}"
            if self.paths[1:]:
                source = stack.enter_context(open_bytes(self.paths))
            try:
                box = av.open(source, "r", self.kind, options=OPTIONS, metadata_errors="replace")
            except av.FFmpegError as error:
                raise InputError(UNOPENED) from error
            with box:
                yield box, tracks.choose(box, self.track, threads)

    @contextmanager
    def open_to_seek(self, purpose: str = "pictures") -> Iterator[Opened]:
        """As `open`, for a caller who seeks first. Within `kept_open`, one opening serves many."""
        if (kept := _kept.get()) is None:
            with self.open() as opened:
                yield opened
            return
        if purpose not in kept or kept[purpose][0] != self:
            if purpose in kept:
                kept.pop(purpose)[1].close()
            stack = ExitStack()
            kept[purpose] = self, stack, stack.enter_context(self.open())
        yield kept[purpose][2]


_kept: ContextVar[dict[str, tuple[Stored, ExitStack, Opened]] | None] = ContextVar(
    "kept", default=None
)


@contextmanager
def kept_open() -> Iterator[None]:
    """Opening a file reads its whole index, which for many short stretches would be quadratic."""
    kept: dict[str, tuple[Stored, ExitStack, Opened]] = {}
    token = _kept.set(kept)
    try:
        yield
    finally:
        _kept.reset(token)
        for _, stack, _ in kept.values():
            stack.close()


def lacks_timestamps(box: InputContainer) -> bool:
    """A raw stream, to which FFmpeg gives times by a rate that it guesses."""
    flags = av.format.Flags(box.format.flags)
    return av.format.Flags.no_timestamps in flags or box.format.name.endswith("_pipe")


def states_absurd_rate(stream: VideoStream) -> bool:
    rates = [rate for rate in (stream.guessed_rate, stream.average_rate) if rate]
    return bool(rates) and min(rates) > FASTEST_RATE


def rate_warning(rate: Fraction) -> str:
    return (
        f"the video has no usable timestamps, and is timed at {float(rate):g} frames a second; "
        "if that is wrong, give --fps"
    )


def check_stream_size(stream: VideoStream) -> None:
    width, height = stream.codec_context.width, stream.codec_context.height
    if not width or not height:
        raise InputError("no readable picture: not a video, damaged, or above the limit of 8K")
    check_picture_size(width, height)


def sane_rate(*rates: Fraction | float | None) -> Fraction:
    """The first of the rates that a camera could have."""
    for rate in rates:
        if rate and 0 < rate <= FASTEST_RATE:
            return Fraction(rate).limit_denominator(100_000) or DEFAULT_RATE
    return DEFAULT_RATE


def stream_format(container: InputContainer, stream: VideoStream) -> Format:
    codec = stream.codec_context
    rate = sane_rate(stream.guessed_rate, stream.average_rate)
    seconds = max(container.duration or 0, 0) / av.time_base
    return Format(
        rate=rate,
        aspect=Fraction(stream.sample_aspect_ratio or codec.sample_aspect_ratio or 1),
        grey=is_grey(codec.pix_fmt),
        primaries=codec.color_primaries,
        transfer=codec.color_trc,
        expected_frames=max(stream.frames, 0) or round(seconds * rate) or None,
    )


def video_delay(container: InputContainer, stream: VideoStream) -> float:
    """Seconds from the start of the file, where ffmpeg's clock begins, to its first picture."""
    if stream.start_time is None or container.start_time is None or not stream.time_base:
        return 0.0
    delay = float(stream.start_time * stream.time_base) - container.start_time / av.time_base
    return max(round(delay, 5), 0.0)
