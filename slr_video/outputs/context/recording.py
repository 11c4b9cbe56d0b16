"""What the outputs of objects and events know about the input as a whole."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from slr_video.media.reading.joined import Joined
from slr_video.outputs.context.footage import SLACK, HeldFootage, StoredFootage
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.context.wall_clock import WallClock
from slr_video.scene.objects.events import Event


class Step(NamedTuple):
    """How far a phase has come. `seconds` is how much footage has been separated."""

    phase: str
    done: int = 0
    total: int | None = None
    seconds: float = 0.0


Progress = Callable[[Step], None]


@dataclass(eq=False)
class Clip:
    """The seconds that are wanted. Once cut, `start` and `first_frame` are its first picture's."""

    path: Path
    start: float
    end: float
    first_frame: int = 0
    browsers_play: bool = True


@dataclass(eq=False)
class Recording:
    """`spans` are the seconds of unbroken footage so far, and `clips` those that have been cut."""

    setup: Setup
    path: str
    footage: StoredFootage | HeldFootage
    clock: WallClock
    progress: Progress
    warnings: list[str] = field(default_factory=list)
    spans: list[list[float]] = field(default_factory=list)
    clips: dict[int, Clip] = field(default_factory=dict)

    @property
    def stored(self) -> StoredFootage:
        assert isinstance(self.footage, StoredFootage)
        return self.footage

    @property
    def live(self) -> bool:
        return isinstance(self.footage, HeldFootage)

    @property
    def joined(self) -> Joined | None:
        source = None if self.live else self.stored.source
        return source if isinstance(source, Joined) else None

    def warn(self, text: str) -> None:
        self.warnings += [text] * (text not in self.warnings)

    def with_margins(self, event: Event) -> tuple[float, float]:
        """The event with `--before` and `--after`, which stop at a gap in the footage."""
        start = event.start - self.setup.seconds("before")
        end = event.end + self.setup.seconds("after")
        index = bisect_right(self.spans, event.start + SLACK, key=lambda span: span[0]) - 1
        start = max(start, self.spans[index][0]) if index else start
        return start, min(end, self.spans[index][1]) if index + 1 < len(self.spans) else end
