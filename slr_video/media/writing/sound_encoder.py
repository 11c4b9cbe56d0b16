"""An AAC track that runs without a break, and stays in step with the times that it is given."""

from collections.abc import Iterator
from fractions import Fraction

import av
import numpy as np
from av.container import OutputContainer

from slr_video.arrays import Array
from slr_video.media.samples import SOUND_RATE, Heard

# Sound that is further than this many samples from its place is padded with silence, or dropped.
SLIP = 1500


class SoundEncoder:
    """Adds its stream to the target at once. Times count from the start of that file."""

    def __init__(self, target: OutputContainer) -> None:
        self._stream = target.add_stream("aac", SOUND_RATE, layout="stereo")
        self._count = 0

    def encode(self, heard: Heard) -> Iterator[av.Packet]:
        yield from self.silence_until(heard.seconds)
        late = self._count - round(heard.seconds * SOUND_RATE)
        if late < 2 * SLIP and (self._count or late < SLIP / 2):
            yield from self._encoded(heard.samples)

    def silence_until(self, seconds: float) -> Iterator[av.Packet]:
        while (early := round(seconds * SOUND_RATE) - self._count) > SLIP * bool(self._count):
            yield from self._encoded(np.zeros((2, min(early, SOUND_RATE)), np.float32))

    def finish(self) -> Iterator[av.Packet]:
        yield from self._stream.encode(None)

    def _encoded(self, samples: Array) -> Iterator[av.Packet]:
        frame = av.AudioFrame.from_ndarray(samples, "fltp", "stereo")
        frame.sample_rate, frame.time_base = SOUND_RATE, Fraction(1, SOUND_RATE)
        frame.pts, self._count = self._count, self._count + frame.samples
        yield from self._stream.encode(frame)
