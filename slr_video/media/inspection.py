"""Telling damage from the end of a file, which OpenCV cannot: a pass over its packets with PyAV."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from slr_video.media import container
from slr_video.media.clock import Clock
from slr_video.media.source import Findings, Loss
from slr_video.media.structure import first_break

# Errors show while a picture's bits are parsed, so the rest of decoding is switched off.
PARSE_ONLY = {"skip_loop_filter": "all", "skip_idct": "all"}
# Formats that may be joined at any point, and so begin with pictures that cannot be decoded.
JOINABLE = ("mpegts", "mpeg", "h264", "hevc", "mpegvideo", "m4v")
# An MPEG program stream may be split between any two of its sectors.
SECTOR = 2048
# Formats whose index lists every picture.
INDEXED = ("mov", "avi")
# Formats that store their duration; in others it is measured from what is left.
STATES_DURATION = ("mov", "avi", "matroska", "flv")
# What FFmpeg leaves as the length of an AVI file that it could not finish.
UNSET_AVI_LENGTH = 2**30
# The last picture stored may be shown this many frames before the end.
REORDERING = 4

UNREADABLE = "unreadable frames"
PATCHED = "damaged frames (the decoder filled them in)"
DROPPED = "missing packets"


@dataclass(frozen=True)
class Inspection:
    """`frames` is how many decodable frames were met in the part that was wanted."""

    findings: Findings
    frames: int


def inspect(
    path: Path, wanted: Callable[[int, float], bool], finished: Callable[[int, float], bool]
) -> Inspection:
    """Look for damage at the (position, seconds) that are `wanted`, until `finished`."""
    findings = Findings()
    with container.open_video(path) as (box, stream):
        kind = box.format.name.split(",")[0]
        period = float(1 / container.stream_format(box, stream).rate)
        clock = Clock(period, container.video_delay(box, stream))
        walk = _Walk(box, stream, period)
        losses: list[Loss] = []
        position = frames = 0
        seconds, in_run = 0.0, False
        for stamp, fault in walk:
            if stamp is None and not position and kind in JOINABLE:
                continue
            position += stamp is not None or fault == UNREADABLE
            seconds = seconds if stamp is None else clock.tick(stamp)
            if finished(position, seconds):
                break
            if not wanted(position, seconds):
                continue
            frames += stamp is not None
            lost = int(fault == UNREADABLE)
            if fault and in_run:
                losses[-1] = replace(losses[-1], frames_lost=losses[-1].frames_lost + lost)
            elif fault:
                losses.append(Loss(fault, position, seconds, lost))
            in_run = bool(fault)
        else:
            at_end = bool(losses) and position - (losses[-1].frame or 0) < REORDERING
            if at_end and kind == "mpeg" and path.stat().st_size % SECTOR == 0:
                findings.warn("the last picture is incomplete: the stream was split there")
                losses.pop()
            if broken := _broken_framing(path, kind, walk, position, seconds):
                findings.lose(broken)
    if walk.before_key_frame:
        findings.warn("the recording starts between key frames, so its first frames may be missing")
    for loss in losses:
        findings.lose(loss)
    return Inspection(findings, frames)


def _broken_framing(
    path: Path, kind: str, walk: "_Walk", position: int, seconds: float
) -> Loss | None:
    """What the demuxer passed over without an error, given where the frames ended."""
    broken = first_break(path, kind)
    if broken == path.stat().st_size:
        # At the rate seen so far, since a header's rate says little about a variable one.
        expected = round(walk.declared_seconds * (position - 1) / seconds) if seconds else 0
        missing = max(expected - walk.packets, 0) if kind in STATES_DURATION else 0
        return Loss("the file is cut short", position, seconds, missing)
    where, gap = walk.longest_gap
    if broken is not None:
        what = f"the file is damaged from byte {broken}, and frames may be missing"
        return Loss(what, None, where if gap else None, gap)
    if kind in INDEXED and (unseen := walk.indexed() - walk.packets) > 0:
        return Loss(
            f"{unseen} frames in the index are missing", None, where if gap else None, unseen
        )
    return None


class _Walk:
    """Yields (timestamp, fault) for each frame, and (None, fault) for what gave no frame."""

    def __init__(self, box: InputContainer, stream: VideoStream, period: float) -> None:
        self._box, self._stream, self._period = box, stream, period
        stream.codec_context.options = PARSE_ONLY | container.DECODER_LIMITS
        stream.codec_context.thread_count = 1
        self._tick = float(stream.time_base or 0)
        self._start = stream.start_time or 0
        ticks = stream.frames % UNSET_AVI_LENGTH if box.format.name == "avi" else stream.duration
        self.declared_seconds = (
            (box.duration or 0) / av.time_base if ticks is None else ticks * self._tick
        )
        self.packets = 0
        self.before_key_frame = False
        self.longest_gap = (0.0, 0)

    def indexed(self) -> int:
        """How many pictures the index lists; its empty entries stand for a repeated one."""
        return sum(entry.size > 0 for entry in self._stream.index_entries)

    def __iter__(self) -> Iterator[tuple[float | None, str]]:
        last, suspicion = None, 0
        try:
            for packet in self._box.demux(self._stream):
                if not packet.size and packet.dts is not None:
                    continue
                self.packets += packet.size > 0
                if self.packets == 1 and packet.size and not packet.is_keyframe:
                    self.before_key_frame = True
                # Joined transport streams are flagged too, but only a loss leaves a gap in time.
                suspicion = 3 if packet.is_corrupt else max(suspicion - 1, 0)
                if packet.dts is not None:
                    now = (packet.dts - self._start) * self._tick
                    gap = 0 if last is None else round((now - last) / self._period) - 1
                    if last is not None and gap > self.longest_gap[1]:
                        self.longest_gap = last, gap
                    if gap > 0 and suspicion and self._box.format.name == "mpegts":
                        yield None, DROPPED
                    last = now
                yield from self._decode(packet)
        except (av.FFmpegError, IndexError):
            yield from self._decode(None)
            yield None, "the file cannot be read further"

    def _decode(self, packet: av.Packet | None) -> Iterator[tuple[float | None, str]]:
        try:
            frames = self._stream.codec_context.decode(packet)
        except EOFError:
            return
        except av.FFmpegError:
            yield None, UNREADABLE
            return
        for frame in frames:
            stamp = 0.0 if frame.pts is None else (frame.pts - self._start) * self._tick
            yield stamp, PATCHED if frame.is_corrupt else ""
