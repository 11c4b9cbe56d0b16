"""What every kind of input has in common."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, Protocol

import numpy as np

from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.media.reading.clocks import Clock, Mark

# 8K in either orientation.
LONGEST_SIDE = 8192
MOST_PIXELS = 8192 * 4320
SHORTEST_SIDE = 8
# For inputs that state no rate.
DEFAULT_RATE = Fraction(25)
# A report lists this many losses; the counts include the rest.
MOST_LOSSES = 100


class Unconverted(NamedTuple):
    """A YCbCr picture, and the 3 x 4 matrix that turns it into BGR."""

    picture: Array
    to_bgr: Array


@dataclass(frozen=True, eq=False)
class LazyFrame:
    """A frame that has been reached but not converted, since most are never needed on a first pass.

    `position` counts from 1 and passes over lost frames. `fetch` gives BGR uint8 or uint16, or
    None if the frame is unusable, and must be called before the next frame is taken.
    If `halved` gives the picture halved so many times, `fetch` can wait, and will not fail.
    """

    position: int
    seconds: float
    name: str
    fetch: Callable[[], Array | None]
    halved: Callable[[int], Unconverted | None] = field(default=lambda _: None)


@dataclass(frozen=True)
class Loss:
    """Damage. `frame` and `seconds` say where, and `frames_lost` how much, as far as is known."""

    what: str
    frame: int | None = None
    seconds: float | None = None
    frames_lost: int = 0

    def __str__(self) -> str:
        where = f" at frame {self.frame}" if self.frame else ""
        return self.what + where + (f" ({self.seconds:.2f} s)" if self.seconds is not None else "")


@dataclass
class Findings:
    """What reading an input has shown to be wrong with it."""

    losses: list[Loss] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    frames_lost: int = 0

    def lose(self, loss: Loss) -> None:
        self.frames_lost += loss.frames_lost
        if len(self.losses) < MOST_LOSSES:
            self.losses.append(loss)

    def take(self, other: "Findings", wanted: Callable[[Loss], bool] = lambda _: True) -> None:
        """Add another's warnings, and those of its losses that are wanted."""
        self.frames_lost += other.frames_lost - sum(loss.frames_lost for loss in other.losses)
        for loss in filter(wanted, other.losses):
            self.lose(loss)
        for text in other.warnings:
            self.warn(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings and len(self.warnings) < MOST_LOSSES:
            self.warnings.append(text)


@dataclass(frozen=True)
class Reading:
    """What the user says of an input: its rate if it has no usable times, and its video track.

    Without `use_clocks`, the dates in names and metadata are not heeded. If `insecure`, a
    camera's certificate is not verified.
    """

    rate: Fraction | None = None
    track: int | None = None
    use_clocks: bool = True
    insecure: bool = False


AS_IT_IS = Reading()


@dataclass(frozen=True)
class Format:
    """What outputs must keep of their source. `primaries` and `transfer` are FFmpeg's numbers.

    `longest_gap` is the most seconds that may lie between two frames. Photos that lie too far
    apart to be watched are written as video at the even rate `playback`.
    """

    rate: Fraction = DEFAULT_RATE
    aspect: Fraction = Fraction(1)
    grey: bool = False
    primaries: int = 2
    transfer: int = 2
    expected_frames: int | None = None
    longest_gap: float = 0.0
    playback: Fraction | None = None


@dataclass(frozen=True, eq=False)
class Timeline:
    """The times and timestamps of frames from position `first` on, where they can be sought.

    `keys` are the positions at which decoding can start, and `key_stamps` their timestamps.
    """

    first: int
    seconds: Array
    stamps: Array
    keys: Array
    key_stamps: Array

    @classmethod
    def of_stills(cls, seconds: Array) -> "Timeline":
        every = np.arange(1, len(seconds) + 1)
        return cls(1, seconds, every, every, every)

    @property
    def last(self) -> int:
        return self.first + len(self.seconds) - 1

    def time_of(self, position: int) -> float:
        return float(self.seconds[position - self.first])

    def position_of(self, stamp: int) -> int:
        """One less than `first` for any earlier frame, and one more than `last` for any later."""
        return self.first + int(self.stamps.searchsorted(stamp)) - int(stamp < self.stamps[0])

    def _key_index(self, position: int) -> int:
        return max(int(self.keys.searchsorted(position, "right")) - 1, 0)

    def key_before(self, position: int) -> tuple[int, int]:
        """The position and timestamp of the key frame from which this one is decoded."""
        index = self._key_index(position)
        return int(self.keys[index]), int(self.key_stamps[index])

    def part(self, first: int, last: int) -> "Timeline":
        """The frames from `first` to `last`, as far as there are any."""
        first, last = max(first, self.first), min(last, self.last)
        frames = slice(first - self.first, last - self.first + 1)
        keys = slice(self._key_index(first), self._key_index(last) + 1)
        return Timeline(
            first, self.seconds[frames], self.stamps[frames], self.keys[keys], self.key_stamps[keys]
        )


@dataclass(frozen=True, eq=False)
class Survey:
    """What is known of a stored input before it is decoded. `count` is about how many frames."""

    timeline: Timeline | None
    count: int
    longest_gap: float = 0.0
    findings: Findings = field(default_factory=Findings)


class Source(Protocol):
    """A stored input, which can be sent to another process. `shape` is (height, width)."""

    format: Format
    shape: tuple[int, int]
    dtype: np.dtype
    clock: Clock | None

    def clock_marks(self) -> list[Mark]:
        """Where its clock is set anew, from the start on; empty if it runs on from `clock`."""

    def survey(self, over: Callable[[int, float], bool]) -> Survey:
        """Look it through, at least until a frame's (position, seconds) are `over`."""

    def frames(self, findings: Findings, part: Timeline | None = None) -> Iterator[LazyFrame]:
        """Go through that part, or all from the start, noting what goes wrong."""

    def samples(self, part: Timeline, positions: list[int], threads: int) -> list[LazyFrame]:
        """The frames at these rising positions or just after. Their `fetch` can wait."""


def check_picture_size(width: int, height: int) -> None:
    if max(width, height) > LONGEST_SIDE or width * height > MOST_PIXELS:
        raise InputError(f"the picture is {width} x {height}, above the limit of 8K (8192 x 4320)")
    if min(width, height) < SHORTEST_SIDE:
        raise InputError(f"the picture is {width} x {height}, too small: the least is 8 x 8")
