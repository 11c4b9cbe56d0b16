"""Whether a container's own framing is intact.

Frame counts and durations in headers are often wrong in whole files, and demuxers pass over a cut
or a hole without an error. The lengths that a container gives its parts are reliable.
"""

import struct
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO

from slr_video.media.reading.parts import offsets, open_bytes

# Matroska elements whose children are walked: Segment and Cluster.
MATROSKA_PARENTS = (0x18538067, 0x1F43B675)
MP4_BOXES = (b"mdat", b"moov", b"moof")
TS_PACKET_SIZES = (188, 192, 204)
BLOCK = 2**20


def first_break(paths: Sequence[Path], format_name: str) -> int | None:
    """The offset of a break in the framing: the file's size if it is cut short, None if whole."""
    walk = _WALKS.get(format_name.split(",")[0])
    if walk is None:
        return None
    with open_bytes(paths) as file:
        return walk(file, offsets(paths)[-1])


def _unpadded(file: BinaryIO, size: int) -> int:
    """The size without the zeros or 0xFF with which recorders fill a file up."""
    filler = _at(file, size - 1, 1)
    while size and filler in b"\0\xff":
        block = _at(file, max(size - BLOCK, 0), min(size, BLOCK))
        size -= len(block) - len(kept := block.rstrip(filler))
        if kept:
            break
    return size


def _at(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count).ljust(count, b"\0")


def _mp4(file: BinaryIO, size: int) -> int | None:
    offset = 0
    while offset + 8 <= size:
        length, kind, long_length = struct.unpack(">I4sQ", _at(file, offset, 16))
        length = long_length if length == 1 else length
        if length < 8:
            return None
        offset += length
        # Phones append trailers that are no boxes at all.
        if offset > size and kind in MP4_BOXES:
            return size
    return None


def _matroska(file: BinaryIO, size: int) -> int | None:
    # A segment that states no length ends where the padding starts.
    offset, end = 0, _unpadded(file, size)
    while offset < min(end, size):
        head = _at(file, offset, 13)
        id_bytes = 9 - head[0].bit_length()
        if id_bytes > 4 or not head[id_bytes]:
            return offset if end <= size else size
        length_bytes = 9 - head[id_bytes].bit_length()
        unknown = (1 << 7 * length_bytes) - 1
        length = int.from_bytes(head[id_bytes : id_bytes + length_bytes]) & unknown
        element = int.from_bytes(head[:id_bytes])
        start, offset = offset, offset + id_bytes + length_bytes
        if element == MATROSKA_PARENTS[0] and length not in (0, unknown):
            end = offset + length
        if element not in MATROSKA_PARENTS:
            offset += length
        elif length != unknown and offset + length > size:
            return size
        if offset > size:
            return size if size - start < 2**24 else start
    return None


def _avi(file: BinaryIO, size: int) -> int | None:
    offset = 0
    while offset + 8 <= size:
        kind, length = struct.unpack("<4sI", _at(file, offset, 8))
        if kind != b"RIFF":
            return None
        if length in (0, 0xFFFFFFFF):
            return _unfinished_avi(file, size, offset)
        # Some writers count the eight bytes of the header too.
        if offset + length > size:
            return size
        offset += 8 + length + length % 2
    return None


def _unfinished_avi(file: BinaryIO, size: int, offset: int) -> int | None:
    """A writer that died, or could not seek back, leaves only its chunks' lengths to go by."""
    while offset + 8 <= size:
        kind, length = struct.unpack("<4sI", _at(file, offset, 8))
        if not kind.replace(b" ", b"").isalnum():
            return None
        offset += 12 if kind in (b"RIFF", b"LIST") else 8 + length + length % 2
    return size if offset > size + 1 else None


def _program_stream(file: BinaryIO, size: int) -> int | None:
    offset = 0
    while (head := _at(file, offset, 14)).startswith(b"\0\0\1") and head[3] > 0xB9:
        if head[3] == 0xBA:
            offset += 14 + (head[13] & 7) if head[4] >> 6 == 1 else 12
        else:
            offset += 6 + int.from_bytes(head[4:6])
    # Fewer than four bytes left are a start code cut in two.
    return size if offset != size and size - offset < 4 else None


def _ogg(file: BinaryIO, size: int) -> int | None:
    offset = 0
    while (head := _at(file, offset, 27 + 255)).startswith(b"OggS"):
        offset += 27 + head[26] + sum(head[27 : 27 + head[26]])
    return size if offset > size else None


def _mjpeg(file: BinaryIO, size: int) -> int | None:
    """Whole if the last picture has its end marker, perhaps before a boundary or padding."""
    tail = _at(file, max(_unpadded(file, size) - 128, 0), 128)
    return None if tail.rfind(b"\xff\xd9") > tail.rfind(b"\xff\xd8") else size


def _hxvs(file: BinaryIO, size: int) -> int | None:
    """The wrapper of many cheap cameras: chunks of picture and sound, and then an index."""
    offset, end = 16, _unpadded(file, size)
    while offset < end and (head := _at(file, offset, 8))[:4] != b"HXFI":
        if head[:4] not in (b"HXVF", b"HXAF"):
            return offset
        offset += 16 + int.from_bytes(head[4:], "little")
    return size if offset > size else None


def _flv(file: BinaryIO, size: int) -> int | None:
    offset, end = int.from_bytes(_at(file, 5, 4)) + 4, _unpadded(file, size)
    while offset + 4 < end:
        head = _at(file, offset, 4)
        if head[0] & 0x1F not in (8, 9, 15, 18):
            return offset
        offset += 11 + int.from_bytes(head[1:]) + 4
    return size if offset - 4 > size else None


def _ts(file: BinaryIO, size: int) -> int | None:
    """Whole if the file ends with a full packet: its sync byte and the two before are in place."""
    end = _unpadded(file, size)
    for step in TS_PACKET_SIZES:
        length = 204 if step == 204 else 188
        # The last packet may itself end in what looks like padding.
        for last in range(max(end - length, 2 * step), min(end, size - length + 1)):
            if all(_at(file, last - back * step, 1) == b"G" for back in range(3)):
                return None
    return size


def _gif(file: BinaryIO, size: int) -> int | None:
    tail = _at(file, max(_unpadded(file, size) - 64, 0), 64).rstrip(b"\0\xff\r\n")
    return None if tail.endswith(b";") else size


_WALKS: dict[str, Callable[[BinaryIO, int], int | None]] = {
    "mov": _mp4,
    "matroska": _matroska,
    "avi": _avi,
    "flv": _flv,
    "mpegts": _ts,
    "gif": _gif,
    "mpeg": _program_stream,
    "ogg": _ogg,
    "mjpeg": _mjpeg,
    "jpeg_pipe": _mjpeg,
    "mpjpeg": _mjpeg,
    "hxvs": _hxvs,
}
WALKED = frozenset(_WALKS)
