"""What every kind of input has in common."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Protocol

from slr_video.arrays import Array
from slr_video.errors import InputError

# 8K in either orientation.
LONGEST_SIDE = 8192
MOST_PIXELS = 8192 * 4320
SHORTEST_SIDE = 8
# For inputs that state no rate.
DEFAULT_RATE = Fraction(25)
# A report lists this many losses; the counts include the rest.
MOST_LOSSES = 100


@dataclass(frozen=True, eq=False)
class Glimpse:
    """A frame that has been reached but not converted, since most are never needed on a first pass.

    `position` counts from 1 and passes over lost frames. `fetch` gives BGR uint8 or uint16, or
    None if the frame is unusable, and must be called before the next glimpse is taken.
    """

    position: int
    seconds: float
    name: str
    fetch: Callable[[], Array | None]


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

    def warn(self, text: str) -> None:
        if text not in self.warnings and len(self.warnings) < MOST_LOSSES:
            self.warnings.append(text)


@dataclass(frozen=True)
class Format:
    """What outputs must keep of their source. `primaries` and `transfer` are FFmpeg's numbers."""

    rate: Fraction = DEFAULT_RATE
    aspect: Fraction = Fraction(1)
    grey: bool = False
    primaries: int = 2
    transfer: int = 2
    expected_frames: int | None = None


class Source(Protocol):
    """An input. A live one can be read only once, and knows its format only from then."""

    live: bool
    format: Format

    def count(self, most: int) -> int:
        """About how many frames there are, up to `most`, found quickly and not from a header."""

    def glimpses(self, findings: Findings, threads: int = 1) -> Iterator[Glimpse]:
        """Go through the frames from the start, noting what goes wrong."""


def check_picture_size(width: int, height: int) -> None:
    if max(width, height) > LONGEST_SIDE or width * height > MOST_PIXELS:
        raise InputError(f"the picture is {width} x {height}, above the limit of 8K (8192 x 4320)")
    if min(width, height) < SHORTEST_SIDE:
        raise InputError(f"the picture is {width} x {height}, too small: the least is 8 x 8")
