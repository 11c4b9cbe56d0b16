"""One quick pass over a file's packets: where its frames are, and what is missing between them."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass, field

import av
import numpy as np
from av.container import InputContainer
from av.video.stream import VideoStream

from slr_video.media.reading import container, decoding
from slr_video.media.reading.parts import offsets
from slr_video.media.reading.source import Findings, Loss, Survey, Timeline
from slr_video.media.reading.structure import WALKED, first_break

# Formats whose index lists every picture.
INDEXED = ("mov", "avi")
# Formats that store their duration; in others it is measured from what is left.
STATES_DURATION = ("mov", "avi", "matroska", "flv")
# What FFmpeg leaves as the length of an AVI file that it could not finish.
UNSET_AVI_LENGTH = 2**30
# Formats that can be sought, and the codecs in which a packet is always one picture.
SOUGHT = ("mov", "avi", "matroska", "flv", "mpegts")
ONE_TO_ONE = ("h264", "hevc", "av1", "vp9", "mpeg2video", "mpeg4", "msmpeg4v3", "ffv1")
# MPEG-4 stands in for a repeated picture with a packet of less than this many bytes.
PLACEHOLDER_BYTES = 10
# FFmpeg's number for that field order. Those above it are interlaced.
PROGRESSIVE = 1
BETWEEN_KEY_FRAMES = "the recording starts between key frames, so its first frames may be missing"


@dataclass
class _Packets:
    """`stamps` are those of the pictures that are shown, in the order stored."""

    stamps: array = field(default_factory=lambda: array("q"))
    keys: list[int] = field(default_factory=list)
    count: int = 0
    seconds: float = 0.0
    longest_gap: tuple[float, int] = (0.0, 0)
    regular: bool = True
    ending: str = "end"


def survey(
    stored: container.Stored,
    box: InputContainer,
    stream: VideoStream,
    period: float,
    over: Callable[[int, float], bool],
) -> Survey:
    """Read packets until their (position, seconds) are `over`. A frame lasts about `period`."""
    findings, kind = Findings(), stored.kind
    delay = container.video_delay(box, stream)
    seen = _read(
        box, stream, period, findings, lambda n, t: over(n - decoding.REORDERING, t + delay - 1)
    )
    if seen.ending != "early" and (broken := _broken_framing(stored, box, stream, seen)):
        findings.lose(broken)
    seen.regular &= not _has_fields(stream, seen, period)
    timeline = _timeline(box, stream, seen, delay) if seen.regular and kind in SOUGHT else None
    return Survey(timeline, seen.count, (seen.longest_gap[1] + 1) * period, findings)


def _read(
    box: InputContainer,
    stream: VideoStream,
    period: float,
    findings: Findings,
    over: Callable[[int, float], bool],
) -> _Packets:
    seen, codec = _Packets(), stream.codec_context.codec
    seen.regular = codec.canonical_name in ONE_TO_ONE or codec.intra_only
    # AVI has no times of its own for pictures that are stored out of order.
    seen.regular &= not (box.format.name == "avi" and stream.codec_context.has_b_frames)
    smallest = PLACEHOLDER_BYTES if codec.canonical_name == "mpeg4" else 0
    tick, start = float(stream.time_base or 0), stream.start_time or 0
    last, suspicion = None, 0
    try:
        for packet in box.demux(stream):
            if not packet.size:
                continue
            seen.count += 1
            if seen.count == 1 and not packet.is_keyframe:
                findings.warn(BETWEEN_KEY_FRAMES)
                seen.regular = False
            if packet.pts is None or packet.size < smallest:
                seen.regular = False
            else:
                if packet.is_keyframe:
                    seen.keys.append(packet.pts)
                if not packet.is_discard:
                    seen.stamps.append(packet.pts)
            # Joined transport streams are flagged too, but only a loss leaves a gap in time.
            suspicion = 3 if packet.is_corrupt else max(suspicion - 1, 0)
            if packet.dts is None:
                seen.seconds = max(seen.seconds, (seen.count - 1) * period * (last is None))
            else:
                seen.seconds = (packet.dts - start) * tick
                gap = 0 if last is None else round((seen.seconds - last) / period) - 1
                seen.regular &= last is None or seen.seconds >= last
                if last is not None and gap > seen.longest_gap[1]:
                    seen.longest_gap = last, gap
                if gap > 0 and suspicion and box.format.name == "mpegts":
                    findings.lose(Loss("missing packets", seen.count - 1, last))
                last = seen.seconds
            if over(len(seen.stamps), seen.seconds) and seen.regular:
                seen.ending = "early"
                break
    except (av.FFmpegError, IndexError):
        seen.ending = "error"
    return seen


def _has_fields(stream: VideoStream, seen: _Packets, period: float) -> bool:
    """Whether some of its packets hold one field, and so come at half a frame's spacing."""
    if stream.codec_context.name != "h264" or stream.codec_context.field_order <= PROGRESSIVE:
        return False
    gaps = np.diff(np.sort(seen.stamps)) * float(stream.time_base or 0)
    return bool((gaps < 0.75 * period).any())


def _timeline(
    box: InputContainer, stream: VideoStream, seen: _Packets, delay: float
) -> Timeline | None:
    """None unless every picture has its own time, and decoding can start at a later key frame."""
    stamps, keys = np.sort(seen.stamps), np.sort(seen.keys)
    if not len(stamps) or not len(keys) or stamps[0] < keys[0] or not np.diff(stamps).all():
        return None
    # Cameras that refresh a picture a strip at a time mark key frames that are not whole.
    for key in keys[:2].tolist():
        first = next(decoding.decode(stream, decoding.packets_from(box, stream, key)), None)
        if first is None or first.is_corrupt or first.pts not in (key, stamps[0]):
            return None
    seconds = (stamps - (stream.start_time or 0)) * float(stream.time_base or 0) + delay
    positions = 1 + np.searchsorted(stamps, keys)
    return Timeline(1, np.maximum(seconds, 0).round(6), stamps, positions, keys)


def _broken_framing(
    stored: container.Stored, box: InputContainer, stream: VideoStream, seen: _Packets
) -> Loss | None:
    """What the demuxer passed over without an error, or failed at."""
    kind, position, seconds = stored.kind, seen.count, round(seen.seconds, 6)
    broken = first_break(stored.paths, kind)
    if broken == offsets(stored.paths)[-1]:
        ticks = stream.frames % UNSET_AVI_LENGTH if kind == "avi" else stream.duration
        declared = (box.duration or 0) / av.time_base
        declared = declared if ticks is None else ticks * float(stream.time_base or 0)
        # At the rate seen so far, since a header's rate says little about a variable one.
        expected = round(declared * (position - 1) / seconds) if seconds > 0 else 0
        missing = max(expected - position, 0) if kind in STATES_DURATION else 0
        return Loss("the file is cut short", position, seconds, missing)
    where, gap = seen.longest_gap
    if broken is not None:
        what = f"the file is damaged from byte {broken}, and frames may be missing"
        return Loss(what, None, where if gap else None, gap)
    # An index's empty entries stand for a repeated picture.
    listed = sum(entry.size > 0 for entry in stream.index_entries) if kind in INDEXED else 0
    if (unseen := listed - position) > 0:
        what = f"{unseen} frames in the index are missing"
        return Loss(what, None, where if gap else None, unseen)
    # Demuxers also fail at a trailer or at padding, in a file whose framing is whole.
    if seen.ending == "error" and kind not in WALKED:
        return Loss("the file cannot be read further", position, seconds)
    return None
