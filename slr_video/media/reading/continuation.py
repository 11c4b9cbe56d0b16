"""Files that carry on the stream of the one before, and cannot be decoded without it."""

from contextlib import suppress
from pathlib import Path

import av

from slr_video.errors import InputError
from slr_video.media.reading import container, decoding
from slr_video.media.reading.parts import offsets
from slr_video.media.reading.video import JOINABLE, VideoFile

# A file whose times start more than this many seconds after the last one's end is a new recording.
LONGEST_STEP = 1.0
TS_SYNC = 0x47


def continues_bytes(first: VideoFile, previous: Path, path: Path) -> bool:
    """Whether `path` starts in mid-stream, in a format that may be cut at any byte."""
    if first.kind not in JOINABLE or path.suffix != previous.suffix or not path.stat().st_size:
        return False
    with path.open("rb") as file:
        # Camcorders put four bytes of their own before each packet.
        if first.kind == "mpegts" and TS_SYNC not in file.read(5)[::4]:
            return True
    with suppress(InputError), container.Stored((path,), first.kind).open() as (box, stream):
        if (packet := next(decoding.packets(box, stream), None)) and packet.is_keyframe:
            return False
        with container.Stored((previous,), first.kind).open() as (before, _):
            if box.start_time and before.start_time and before.duration:
                step = box.start_time - before.start_time - before.duration
                return step <= LONGEST_STEP * av.time_base
    return True


def continues_pictures(previous: VideoFile, file: VideoFile) -> bool:
    """Whether a file with a container of its own starts between the previous one's key frames."""
    if file.kind in JOINABLE or file.codec != previous.codec:
        return False
    with file.stored.open() as (box, stream):
        return not next(decoding.packets(box, stream)).is_keyframe


def since_last_key_frame(file: VideoFile) -> list[bytes]:
    found: list[bytes] = []
    with file.stored.open() as (box, stream):
        for packet in decoding.packets(box, stream):
            found = [] if packet.is_keyframe else found
            found.append(bytes(packet))
    return found


def frames_before_each(file: VideoFile) -> list[int]:
    """For each of the files whose bytes it is read from, how many frames come before that one."""
    starts, counts = offsets(file.stored.paths)[:-1], [0]
    with file.stored.open() as (box, stream):
        for count, packet in enumerate(decoding.packets(box, stream)):
            while len(counts) < len(starts) and (packet.pos or 0) >= starts[len(counts)]:
                counts.append(count)
    return counts
