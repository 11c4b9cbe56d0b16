"""Motion events: stretches of time in which some object moves."""

from dataclasses import dataclass, field
from math import inf

from slr_video.scene.objects.boxes import Box, union

# Times that differ by less than this many seconds are equal.
SLACK = 1e-6
# A zone is entered anew only after this many seconds outside it.
REENTRY = 1.0


@dataclass(eq=False)
class ZonePath:
    """The zones that were entered, in order."""

    names: list[str] = field(default_factory=list)
    _last_touched: dict[str, float] = field(default_factory=dict)

    def add(self, seconds: float, touched: list[str]) -> None:
        for name in touched:
            away = seconds - self._last_touched.get(name, -float("inf")) > REENTRY
            if away and self.names[-1:] != [name]:
                self.names.append(name)
            self._last_touched[name] = seconds


@dataclass(eq=False)
class Event:
    """From the first active frame until the last one stops being shown.

    `box` is around all that moved, in source pixels. `number` is 0 until it has lasted long enough.
    """

    first_frame: int
    last_frame: int
    start: float
    end: float
    box: Box
    peak_area: int = 0
    confidence: float = 0.0
    zones: ZonePath = field(default_factory=ZonePath)
    number: int = 0
    label_by_object: dict[int, str] = field(default_factory=dict)

    @property
    def labels(self) -> list[str]:
        return sorted(set(self.label_by_object.values()) - {""})


class EventBuilder:
    """Takes frames in order, and gives each event as soon as no later frame could extend it.

    One that has lasted `longest` seconds is ended, and the next carries on from it.
    """

    def __init__(self, min_duration: float, merge_gap: float, longest: float = inf) -> None:
        self._min_duration, self._merge_gap, self._longest = min_duration, merge_gap, longest
        self.open: Event | None = None
        self.count = 0

    def extend(self, position: int, seconds: float, until: float, area: int, box: Box) -> Event:
        """Add an active frame, which is shown from `seconds` until the next one is."""
        if self.open is None:
            self.open = Event(position, position, seconds, until, box)
        event = self.open
        event.last_frame, event.end = position, until
        event.box = union(event.box, box)
        event.peak_area = max(event.peak_area, area)
        if not event.number and until - event.start >= self._min_duration - SLACK:
            self.count += 1
            event.number = self.count
        return event

    def close_before(self, seconds: float) -> list[Event]:
        """The open event, if a frame at that time could not join it and it is long enough."""
        if (event := self.open) is None:
            return []
        may_go_on = seconds - event.end <= self._merge_gap + SLACK
        if may_go_on and event.end - event.start < self._longest:
            return []
        self.open = None
        return [event] if event.number else []
