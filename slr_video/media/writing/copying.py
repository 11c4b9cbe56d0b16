"""Whether H.264 and HEVC packets can be copied into an MP4 of their own, and still play."""

import re
from collections.abc import Iterator

import av
from av.video.stream import VideoStream

# For each codec, the types of NAL unit that hold parameter sets, and that a player can start on.
# Chromium starts H.264 only on an IDR picture, and not on the other key frames of an open GOP.
PARAMETER_SETS = {"h264": (7, 8), "hevc": (32, 33, 34)}
STARTS = {"h264": (5,), "hevc": tuple(range(16, 22))}
# Where an MP4's header says how many bytes give a unit's length.
LENGTH_FIELD = {"h264": 4, "hevc": 21}


def _units(data: bytes, codec: str, header: bytes) -> Iterator[bytes]:
    if header[:1] != b"\1":
        yield from filter(None, (unit.rstrip(b"\0") for unit in re.split(b"\0\0\1", data)))
        return
    width, start = header[LENGTH_FIELD[codec]] % 4 + 1, 0
    while start + width < len(data):
        end = start + width + int.from_bytes(data[start : start + width])
        if end > start + width:
            yield data[start + width : end]
        start = end


def is_copyable(packet: av.Packet, stream: VideoStream, *, first: bool) -> bool:
    """An MP4 holds one header, which must serve every picture."""
    codec, header = stream.codec_context.codec.canonical_name, stream.codec_context.extradata or b""
    if packet.is_corrupt or packet.has_sidedata("new_extradata"):
        return False
    if codec not in STARTS:
        return True
    may_follow = not first
    for unit in _units(bytes(packet), codec, header):
        kind = unit[0] & 31 if codec == "h264" else unit[0] >> 1 & 63
        if kind in PARAMETER_SETS[codec] and unit.rstrip(b"\0") not in header:
            return False
        may_follow |= kind in STARTS[codec]
    return may_follow
