"""Motion events: stretches of time in which enough of the picture is foreground."""

from dataclasses import dataclass, replace

from slr_video.scene.objects.moments import Moment

# Times that differ by less than this many seconds are equal.
SLACK = 1e-6


@dataclass(frozen=True)
class Event:
    """From the first active frame until the last one stops being shown.

    `box` is (left, top, right, bottom) around all that moved, in source pixels.
    """

    first_frame: int
    last_frame: int
    start: float
    end: float
    peak_area: int
    box: tuple[int, int, int, int]


class EventFinder:
    """Takes masks in order and gives each event as soon as no later frame could extend it."""

    def __init__(self, min_area: float, min_duration: float, merge_gap: float) -> None:
        """`min_area` is in pixels and the others in seconds."""
        self._min_area, self._min_duration, self._merge_gap = min_area, min_duration, merge_gap
        self._open: Event | None = None
        self._was_active = False

    def add(self, moment: Moment) -> Event | None:
        position, seconds, area, box = moment
        if self._open and self._was_active:
            self._open = replace(self._open, end=seconds)
        self._was_active = area > 0 and area >= self._min_area
        ended = None
        if self._open and seconds - self._open.end > self._merge_gap + SLACK:
            ended = self._close()
        if self._was_active:
            now = Event(position, position, seconds, seconds, area, box)
            self._open = _merged(self._open, now) if self._open else now
        return ended

    def finish(self, end: float) -> Event | None:
        """The event still open, if any, when the last frame stops being shown at `end`."""
        if self._open and self._was_active:
            self._open = replace(self._open, end=end)
        return self._close()

    def _close(self) -> Event | None:
        event, self._open = self._open, None
        return event if event and event.end - event.start >= self._min_duration - SLACK else None


def _merged(early: Event, late: Event) -> Event:
    a, b = early.box, late.box
    return replace(
        early,
        last_frame=late.last_frame,
        end=late.end,
        peak_area=max(early.peak_area, late.peak_area),
        box=(min(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3])),
    )
