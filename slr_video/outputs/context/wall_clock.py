"""From seconds in a recording to the date and time."""

from bisect import bisect_right
from dataclasses import dataclass, field
from datetime import datetime

from slr_video.media.reading.clocks import Clock, Mark, later
from slr_video.options.units import parse_clock

# An end that is this close to the start of a file belongs to the file before, in seconds.
SLACK = 1e-4


@dataclass(frozen=True)
class WallClock:
    """`marks` are in order, and empty if no time is known."""

    marks: list[Mark] = field(default_factory=list)
    origin: str | None = None

    @classmethod
    def of(cls, option: str, own: Clock | None, marks: list[Mark]) -> "WallClock":
        """A time that the user gives is the first frame's. Joined files keep their gaps."""
        if given := parse_clock(option):
            moved = [Mark(0.0, given)]
            if marks and (first := marks[0].instant) is not None:
                for mark in marks[1:]:
                    time = None if mark.instant is None else later(given, mark.instant - first)
                    moved.append(Mark(mark.seconds, time))
            return cls(moved, "option")
        if option.lower() == "none" or own is None:
            return cls()
        return cls(marks or [Mark(0.0, own.start)], own.origin)

    @classmethod
    def of_stream(cls, option: str, marks: list[Mark]) -> "WallClock":
        """`marks` may go on growing."""
        return cls(marks, "machine") if option.lower() == "auto" else cls.of(option, None, [])

    def at(self, seconds: float, *, is_end: bool = False) -> datetime | None:
        if not self.marks:
            return None
        mark = self.marks[self._index(seconds, is_end)]
        return later(mark.time, seconds - mark.seconds) if mark.time else None

    def estimate(self, seconds: float, *, is_end: bool = False) -> datetime | None:
        """Only for placing on an axis: footage with no clock carries on from the last that has."""
        for mark in reversed(self.marks[: self._index(seconds, is_end) + 1]):
            if mark.time:
                return later(mark.time, seconds - mark.seconds)
        return None

    def _index(self, seconds: float, is_end: bool) -> int:
        place = seconds - SLACK if is_end else seconds + SLACK
        return max(bisect_right(self.marks, place, key=lambda mark: mark.seconds) - 1, 0)

    def iso(self, seconds: float, *, is_end: bool = False) -> str:
        time = self.at(seconds, is_end=is_end)
        return time.isoformat(timespec="milliseconds") if time else ""
