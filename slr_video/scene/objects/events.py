"""Motion events: stretches of time in which some object moves."""

from dataclasses import dataclass, replace

from slr_video.scene.objects.boxes import union

# Times that differ by less than this many seconds are equal.
SLACK = 1e-6

Box = tuple[int, int, int, int]


@dataclass(frozen=True)
class Event:
    """From the first active frame until the last one stops being shown.

    `box` is (left, top, right, bottom) around all that moved, in source pixels. `peak` is the
    position of the busiest frame, and the box in it.
    """

    first_frame: int
    last_frame: int
    start: float
    end: float
    peak_area: int
    box: Box
    peak: tuple[int, Box]


class EventFinder:
    """Takes frames in order and gives each event as soon as no later frame could extend it.

    `active` says whether the last frame was part of one, and `dropped` whether it ended one that
    was too short.
    """

    def __init__(self, min_area: float, min_duration: float, merge_gap: float) -> None:
        """`min_area` is in pixels and the others in seconds."""
        self._min_area, self._min_duration, self._merge_gap = min_area, min_duration, merge_gap
        self._open: Event | None = None
        self.active = self.dropped = False

    def add(self, position: int, seconds: float, area: int, box: Box) -> Event | None:
        """`area` and `box` take in the objects that move in this frame."""
        if self._open and self.active:
            self._open = replace(self._open, end=seconds)
        self.active = area > 0 and area >= self._min_area
        ended, self.dropped = None, False
        if self._open and seconds - self._open.end > self._merge_gap + SLACK:
            ended = self._close()
        if self.active:
            now = Event(position, position, seconds, seconds, area, box, (position, box))
            self._open = _merged(self._open, now) if self._open else now
        return ended

    @property
    def undecided(self) -> bool:
        """Whether an event is open that may still turn out too short."""
        return self._open is not None and not self._long_enough(self._open)

    def _long_enough(self, event: Event) -> bool:
        return event.end - event.start >= self._min_duration - SLACK

    def finish(self, end: float) -> Event | None:
        """The event still open, if any, when the last frame stops being shown at `end`."""
        if self._open and self.active:
            self._open = replace(self._open, end=end)
        return self._close()

    def _close(self) -> Event | None:
        event, self._open = self._open, None
        self.dropped = event is not None and not self._long_enough(event)
        return event if not self.dropped else None


def _merged(early: Event, late: Event) -> Event:
    busier = max(early, late, key=lambda event: event.peak_area)
    return replace(
        busier,
        first_frame=early.first_frame,
        start=early.start,
        last_frame=late.last_frame,
        end=late.end,
        box=union(early.box, late.box),
    )
