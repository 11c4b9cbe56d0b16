"""Video files."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain, groupby, islice, pairwise
from pathlib import Path

import av
import numpy as np

from slr_video.errors import InputError
from slr_video.media.reading import container, decoding, tracks
from slr_video.media.reading.clocks import Mark, clock_of_video, creation_time
from slr_video.media.reading.conversion import ColourConverter
from slr_video.media.reading.parts import offsets
from slr_video.media.reading.source import (
    AS_IT_IS,
    Findings,
    Format,
    LazyFrame,
    Reading,
    Survey,
    Timeline,
)
from slr_video.media.reading.survey import survey
from slr_video.media.reading.timestamps import Timestamps

# Formats that may be joined at any point, and so begin with pictures that cannot be decoded.
JOINABLE = ("mpegts", "mpeg", "h264", "hevc", "mpegvideo", "m4v")
# An MPEG program stream may be split between any two of its sectors...
SECTOR = 2048
# ...and the picture that was split may be shown this many frames before the end.
LAST_FEW = 4
# The rate is judged by this many packets, since some cameras stamp their frames in bursts.
RATE_PACKETS = 60


def _absurdly_fast(packets: list[av.Packet]) -> bool:
    times = [packet.pts * packet.time_base for packet in packets if packet.pts is not None]
    return len(times) > 1 and (max(times) - min(times)) * container.FASTEST_RATE < len(times) - 1


def _at_frame_rate(format: Format, frames: list[av.VideoFrame]) -> Format:
    """Interlaced video may state its rate in fields."""
    times = [frame.time for frame in frames if frame.pts is not None]
    gap = min((later - earlier for earlier, later in pairwise(times)), default=0)
    return replace(format, rate=format.rate / 2) if round(gap * format.rate) == 2 else format


class VideoFile:
    """`rest` are files whose bytes carry on from those of `path`. `kind` is the format, if known.

    It is `retimed` if its timestamps are missing or absurd, and its frames are timed by its rate.
    """

    def __init__(
        self, path: Path, reading: Reading = AS_IT_IS, rest: Sequence[Path] = (), kind: str = ""
    ) -> None:
        self.path, self.kind = path.absolute(), kind or container.identify(path)
        self.stored = container.Stored((self.path, *map(Path.absolute, rest)), self.kind)
        with self.stored.open() as (box, _):
            views, self.clock = (
                tracks.views(box),
                clock_of_video(
                    path, creation_time(box.metadata, (box.duration or 0) / av.time_base)
                ),
            )
            self.has_sound = bool(box.streams.audio)
        self.stored = replace(self.stored, track=reading.track or views[0])
        with self.stored.open() as (box, stream):
            container.check_stream_size(stream)
            self.format = container.stream_format(box, stream)
            self._delay = container.video_delay(box, stream)
            head = list(islice(packets := decoding.packets(box, stream), RATE_PACKETS))
            self.retimed = container.lacks_timestamps(box) or _absurdly_fast(head)
            decoded = filter(None, decoding.decode(stream, chain(head, packets)))
            if (first := next(decoded, None)) is None:
                raise InputError("no frames could be read")
            self._convert = ColourConverter(first)
            self._warnings = [*tracks.warnings(views, reading.track), *self._convert.warnings]
            if self.retimed:
                self.format, self._delay = (
                    replace(self.format, rate=reading.rate or self.format.rate),
                    0,
                )
                self._warnings += [] if reading.rate else [container.rate_warning(self.format.rate)]
            elif first.interlaced_frame:
                self.format = _at_frame_rate(self.format, [first, *islice(decoded, LAST_FEW)])
            self.codec, self.pixel_format = (
                stream.codec_context.codec.canonical_name,
                first.format.name,
            )
            self.mirrored = self._convert.orientation.mirrors
        width, height = self._convert.size[:: -1 if self._convert.orientation.transposed else 1]
        self.shape, self.dtype = (
            (height, width),
            np.dtype(np.uint16 if self._convert.deep else np.uint8),
        )
        if self._convert.orientation.transposed:
            self.format = replace(self.format, aspect=1 / self.format.aspect)

    def clock_marks(self) -> list[Mark]:
        return []

    def survey(self, over: Callable[[int, float], bool]) -> Survey:
        period = float(1 / self.format.rate)
        with self.stored.open() as (box, stream):
            found = survey(
                self.stored, box, stream, period, (lambda *_: False) if self.retimed else over
            )
        found.findings.take(Findings(warnings=self._warnings))
        return replace(found, timeline=None) if self.retimed else found

    def frames(
        self, findings: Findings, part: Timeline | None = None, lead_in: Sequence[bytes] = ()
    ) -> Iterator[LazyFrame]:
        """`lead_in` holds the packets since the last key frame, if that is in an earlier file."""
        if part is not None:
            with self.stored.open_to_seek() as (box, stream):
                packets = decoding.packets_from(box, stream, part.key_before(part.first)[1])
                decoded = decoding.decode(stream, packets)
                yield from decoding.on_timeline(decoded, part, findings, self._convert.lazy)
            return
        with self.stored.open() as (box, stream):
            times, own = Timestamps(float(1 / self.format.rate), self._delay), len(findings.losses)
            packets = decoding.packets(box, stream)
            packets = map(decoding.untimed, packets) if self.retimed else packets
            decoded = decoding.decode_after(stream, lead_in, packets)
            start, joinable, last = stream.start_time or 0, self.kind in JOINABLE, 0
            for frame in decoding.in_order(
                decoded, start, times, findings, self._convert.lazy, joinable=joinable
            ):
                yield frame
                last = frame.position
        at_end = findings.losses[own:] and last - (findings.losses[-1].frame or 0) < LAST_FEW
        if at_end and self.kind == "mpeg" and offsets(self.stored.paths)[-1] % SECTOR == 0:
            findings.warn("the last picture is incomplete: the stream was split there")
            findings.frames_lost -= findings.losses.pop().frames_lost

    def samples(self, part: Timeline, positions: list[int], threads: int) -> list[LazyFrame]:
        """The frames after each key frame are decoded by themselves, so threads change nothing."""
        groups = [list(group) for _, group in groupby(positions, part.key_before)]
        shares = min(threads, len(groups)) or 1

        def decoded(share: int) -> list[tuple[int, LazyFrame]]:
            with self.stored.open(threads // shares) as (box, stream):
                return [
                    (at, self._convert.lazy(frame, at, part.time_of(at)))
                    for group in groups[share::shares]
                    for at, frame in decoding.at_or_after(box, stream, part, group)
                ]

        with ThreadPoolExecutor(shares) as pool:
            others = pool.map(decoded, range(1, shares))
            found = dict(chain(decoded(0), *others))
        return [found[at] for at in sorted(found)]
