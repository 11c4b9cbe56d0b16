"""Which of a file's video tracks is the video. Tracks count from 1, and cover art is none."""

from collections import Counter
from contextlib import suppress

import av
from av.audio.stream import AudioStream
from av.container import InputContainer
from av.video.stream import VideoStream

from slr_video.errors import InputError

# A track of fewer pictures than this is a thumbnail...
FEWEST_PICTURES = 5
# ...which, where no count is stated, shows by the time that another has had this many.
LOOK_AHEAD = 300


def _tracks(box: InputContainer) -> list[VideoStream]:
    return [s for s in box.streams.video if not s.disposition & av.stream.Disposition.attached_pic]


def choose(box: InputContainer, track: int | None, threads: int = 1) -> VideoStream:
    """That track, or the first. More than one thread hides some damage."""
    streams = _tracks(box)
    if not streams:
        raise InputError("the file has no video stream")
    if (track or 1) > len(streams):
        raise InputError(f"there is no video track {track}: --track can be {len(streams)} at most")
    stream = streams[(track or 1) - 1]
    if (codec := stream.codec_context) is None:
        raise InputError("the video's codec is unknown")
    codec.thread_count, codec.thread_type = threads, "AUTO"
    return stream


def numbers(box: InputContainer) -> list[int]:
    return list(range(1, len(_tracks(box)) + 1))


def views(box: InputContainer) -> list[int]:
    """The tracks that are no thumbnails, or else all. With several, this uses up some packets."""
    streams, counts = _tracks(box), Counter[int]()
    if len(streams) > 1:
        with suppress(av.FFmpegError, IndexError):
            for packet in box.demux(streams):
                counts[packet.stream.index] += packet.size > 0
                if counts[packet.stream.index] == LOOK_AHEAD:
                    break
    pictures = [max(stream.frames, counts[stream.index]) for stream in streams]
    long_enough = [n for n, count in enumerate(pictures, 1) if count >= FEWEST_PICTURES]
    return long_enough or numbers(box)


def warnings(found: list[int], asked: int | None) -> list[str]:
    """What to say of the views that were `found`, of which the first is read by default."""
    if asked or len(found) < 2:
        return []
    others = " or ".join(f"--track {number}" for number in found[1:])
    return [
        f"there are {len(found)} video tracks, and only track {found[0]} was read; see {others}"
    ]


def sound_of(box: InputContainer) -> AudioStream | None:
    """The first sound track that can be decoded."""
    usable = (s for s in box.streams.audio if s.codec_context and s.codec_context.sample_rate)
    return next(usable, None)
