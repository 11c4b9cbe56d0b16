"""Decoding packets into numbered frames, and noting the damage that the decoder meets."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import av
from av.container import InputContainer
from av.video.frame import VideoFrame
from av.video.stream import VideoStream

from slr_video.media.reading.container import DECODER_LIMITS
from slr_video.media.reading.source import Findings, LazyFrame, Loss, Timeline
from slr_video.media.reading.timestamps import Timestamps

UNREADABLE = "unreadable frames"
PATCHED = "damaged frames (the decoder filled them in)"
# Pictures are stored at most this many places from where they are shown.
REORDERING = 16
# Some formats are sought only roughly: each try lands this many seconds earlier.
SEEK_MARGINS = (0, 2, 30, 10**7)
# A timestamp that no file has.
LEAD_IN = -(2**62)

# Decoders that can be told, packet by packet, to pass over pictures that no other depends on.
CAN_SKIP = ("h264", "hevc", "mpeg2video", "mpeg4")

# Takes a decoded frame, its position and its time.
Wrap = Callable[[VideoFrame, int, float], LazyFrame]


def packets(box: InputContainer, stream: VideoStream) -> Iterator[av.Packet]:
    """The packets that hold pictures, as far as the file can be read."""
    try:
        yield from (packet for packet in box.demux(stream) if packet.size)
    except (av.FFmpegError, IndexError):
        return


def packets_from(box: InputContainer, stream: VideoStream, stamp: int) -> Iterator[av.Packet]:
    """The packets from the key frame with this timestamp on; none if it cannot be found."""
    for margin in SEEK_MARGINS:
        try:
            box.seek(stamp - int(margin / (stream.time_base or 1)), stream=stream)
        except av.FFmpegError:
            continue
        for packet in (rest := packets(box, stream)):
            if packet.pts == stamp:
                return chain([packet], rest)
            if packet.dts is not None and packet.dts > stamp:
                break
    return iter(())


def decode(stream: VideoStream, source: Iterable[av.Packet]) -> Iterator[VideoFrame | None]:
    """Each frame, and None for each packet that fails."""
    codec = stream.codec_context
    if not codec.is_open:
        codec.options = dict(DECODER_LIMITS)
    for packet in chain(source, [None]):
        try:
            yield from codec.decode(packet)
        except EOFError:
            return
        except av.FFmpegError:
            yield None


def decode_after(
    stream: VideoStream, lead_in: Iterable[bytes], source: Iterable[av.Packet]
) -> Iterator[VideoFrame | None]:
    """As `decode`, with earlier packets that are decoded only for others to refer to."""
    earlier = list(map(av.Packet, lead_in))
    for packet in earlier:
        packet.pts = LEAD_IN
    decoded = decode(stream, chain(earlier, source))
    return (frame for frame in decoded if frame is None or frame.pts != LEAD_IN)


def untimed(packet: av.Packet) -> av.Packet:
    """Its frame is then timed by the rate alone."""
    packet.pts = packet.dts = None
    return packet


def at_or_after(
    box: InputContainer, stream: VideoStream, part: Timeline, positions: list[int]
) -> Iterator[tuple[int, VideoFrame]]:
    """The first frame to be had from each position on. All follow the same key frame."""
    codec, stamps = stream.codec_context, {int(part.stamps[p - part.first]) for p in positions}

    def skipping(packet: av.Packet) -> av.Packet:
        codec.skip_frame = "DEFAULT" if packet.pts in stamps else "NONREF"
        return packet

    source = packets_from(box, stream, part.key_before(positions[0])[1])
    decoded = decode(stream, map(skipping, source) if codec.name in CAN_SKIP else source)
    placed = ((part.position_of(frame.pts or 0), frame) for frame in filter(None, decoded))
    for wanted in positions:
        found = next((pair for pair in placed if pair[0] >= wanted), None)
        if found is None or found[0] > part.last:
            return
        yield found


def in_order(
    decoded: Iterable[VideoFrame | None],
    start: int | None,
    times: Timestamps,
    findings: Findings,
    wrap: Wrap,
    *,
    joinable: bool,
    position: int = 0,
) -> Iterator[LazyFrame]:
    """Frames numbered as they come, with times from the timestamp `start` or else the first.

    A `joinable` stream may begin with pictures that cannot be decoded, and that is no loss.
    """
    failures = unplaced = 0
    seconds, in_run, begun = None, False, not joinable
    for frame in decoded:
        if frame is None:
            failures += begun
            continue
        start = frame.pts if start is None else start
        stamp = (
            0.0 if frame.pts is None else float((frame.pts - (start or 0)) * (frame.time_base or 0))
        )
        before, seconds = seconds, times.tick(stamp)
        if failures:
            findings.lose(Loss(UNREADABLE, position + 1, seconds, failures))
        # Decoders reorder frames, so a failure comes some frames before the gap that it leaves.
        unplaced += failures
        gap = round((seconds - (-times.period if before is None else before)) / times.period) - 1
        skipped = max(min(unplaced, gap), 0)
        position, unplaced = position + skipped + 1, unplaced - skipped
        if frame.is_corrupt and not (in_run or failures):
            findings.lose(Loss(PATCHED, position, seconds))
        failures, in_run, begun = 0, frame.is_corrupt, True
        yield wrap(frame, position, seconds)
    if failures:
        findings.lose(Loss(UNREADABLE, position + 1, seconds, failures))


def on_timeline(
    decoded: Iterable[VideoFrame | None],
    part: Timeline,
    findings: Findings,
    wrap: Wrap,
) -> Iterator[LazyFrame]:
    """The frames of `part`, numbered by their timestamps. Any that do not come are lost."""
    due, in_run = part.first, False

    def lost_before(position: int) -> None:
        if position > due:
            findings.lose(Loss(UNREADABLE, due, part.time_of(due), position - due))

    for frame in decoded:
        if frame is None or frame.pts is None or (position := part.position_of(frame.pts)) < due:
            continue
        if position > part.last:
            break
        lost_before(position)
        if frame.is_corrupt and not in_run and position == due:
            findings.lose(Loss(PATCHED, position, part.time_of(position)))
        due, in_run = position + 1, frame.is_corrupt
        yield wrap(frame, position, part.time_of(position))
        if position == part.last:
            break
    lost_before(part.last + 1)
