"""From seconds in a recording to the date and time."""

from bisect import bisect_right
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from slr_video.media.reading.clocks import Clock
from slr_video.options.units import parse_clock

# An end that is this close to the start of a file belongs to the file before, in seconds.
SLACK = 1e-4


@dataclass(frozen=True)
class WallClock:
    """`marks` pairs seconds in the recording with their times. It is empty if none is known."""

    marks: list[tuple[float, datetime]] = field(default_factory=list)
    origin: str | None = None

    @classmethod
    def of(cls, option: str, own: Clock | None, marks: list[tuple[float, datetime]]) -> "WallClock":
        """A time that the user gives is the first frame's. Joined files keep their gaps."""
        if given := parse_clock(option):
            moved = [(seconds, given + (time - marks[0][1])) for seconds, time in marks]
            return cls(moved or [(0.0, given)], "option")
        if option.lower() == "none" or own is None:
            return cls()
        return cls(marks or [(0.0, own.start)], own.origin)

    def at(self, seconds: float, *, is_end: bool = False) -> datetime | None:
        if not self.marks:
            return None
        place = seconds - SLACK if is_end else seconds + SLACK
        index = bisect_right(self.marks, place, key=lambda mark: mark[0])
        before, time = self.marks[max(index - 1, 0)]
        return time + timedelta(milliseconds=round(1000 * (seconds - before)))

    def iso(self, seconds: float, *, is_end: bool = False) -> str:
        time = self.at(seconds, is_end=is_end)
        return time.isoformat(timespec="milliseconds") if time else ""
