"""Sound as plain samples: stereo, at one rate, whatever its source had."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import av
from av.audio.stream import AudioStream

from slr_video.arrays import Array

SOUND_RATE = 48_000
# A stream's sound waits for its pictures in at most this many parts: a minute or more.
MOST_WAITING = 4096


class Heard(NamedTuple):
    """`samples` are float32, (2, count), and start at `seconds`."""

    seconds: float
    samples: Array


class SoundDecoder:
    def __init__(self) -> None:
        self._resamplers: dict[tuple, av.AudioResampler] = {}

    def decode(self, stream: AudioStream, data: bytes, seconds: float) -> Iterator[Heard]:
        """A damaged packet gives nothing, and so becomes silence."""
        try:
            decoded = stream.codec_context.decode(av.Packet(data))
        except av.FFmpegError:
            return
        for frame in decoded:
            if (kind := (frame.format.name, frame.layout.name, frame.rate)) not in self._resamplers:
                self._resamplers[kind] = av.AudioResampler("fltp", "stereo", SOUND_RATE)
            for resampled in self._resamplers[kind].resample(frame):
                yield Heard(seconds, resampled.to_ndarray())
                seconds += resampled.samples / SOUND_RATE


class LiveSound:
    """Hands a stream's sound, as it comes, to each of the videos with these names."""

    def __init__(self, names: list[str]) -> None:
        self.queues = {name: deque[Heard](maxlen=MOST_WAITING) for name in names}
        self._decoder = SoundDecoder()

    def add(self, stream: AudioStream, data: bytes, seconds: float) -> None:
        for heard in self._decoder.decode(stream, data, seconds) if self.queues else ():
            for queue in self.queues.values():
                queue.append(heard)
