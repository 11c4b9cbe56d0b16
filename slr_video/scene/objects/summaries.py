"""From tracks to what the user is told: the objects that count, and the events that they make."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from math import inf
from typing import NamedTuple

from slr_video.scene.camera.grid import Grid
from slr_video.scene.objects.boxes import Box, union
from slr_video.scene.objects.detections import FrameDetections
from slr_video.scene.objects.events import Event, EventBuilder, ZonePath
from slr_video.scene.objects.track import Track, TrackBox
from slr_video.scene.objects.tracker import TrackedFrame

# For a track in a frame: its working pixels that count, or None if it is outside the user's
# regions; and the zones that it touches.
Locate = Callable[[TrackedFrame, TrackBox], tuple[float | None, list[str]]]

# A blocked view may as well be a light that went out.
BLOCKED_CONFIDENCE = 0.5


@dataclass(eq=False)
class TrackSummary:
    """One object so far, in source pixels. `event` is the first that it took part in."""

    number: int
    first_frame: int
    start: float
    first_box: Box
    last_box: Box
    box: Box
    last_frame: int = 0
    end: float = 0.0
    peak_area: int = 0
    rest: float = 0.0
    confidence: float = 0.0
    event: Event | None = None
    zones: ZonePath = field(default_factory=ZonePath)


class Observation(NamedTuple):
    """An object in one frame, in source pixels. `area` is 0 if the box is only predicted."""

    number: int
    box: Box
    area: int
    resting: bool
    label: str = ""


@dataclass(eq=False)
class FrameResult:
    """`event` is the one that the frame is active in. The `ended` ones are over by now."""

    detections: FrameDetections
    objects: list[Observation] = field(default_factory=list)
    event: Event | None = None
    ended_events: list[Event] = field(default_factory=list)
    ended_objects: list[TrackSummary] = field(default_factory=list)


class _Moving(NamedTuple):
    summary: TrackSummary
    area: int
    zones: list[str]


class Summariser:
    """`too_small` is the area of the largest thing that moved, but never covered `min_area`."""

    def __init__(self, grid: Grid, min_area: float, events: EventBuilder, locate: Locate) -> None:
        self._grid, self._min_area, self._events, self._locate = grid, min_area, events, locate
        self._summaries: dict[Track, TrackSummary] = {}
        self._waiting: list[TrackSummary] = []
        self.count, self.too_small = 0, 0.0
        self._has_seen_scene = False

    def add(self, frame: TrackedFrame, until: float, *, last: bool) -> FrameResult:
        """The frame is shown `until` that time. Nothing outlasts the `last` one before a gap."""
        position, seconds = frame.detections[:2]
        result = FrameResult(frame.detections, ended_events=self._events.close_before(seconds))
        moving = self._observe(frame, until, result)
        if moving and sum(own.area for own in moving) >= self._min_area:
            result.event = self._extend_event(position, seconds, until, moving)
        if not frame.detections.blocked:
            self._has_seen_scene = True
        elif self._has_seen_scene:
            # Video that fades in has not been blocked by anyone.
            result.event = self._blocked(position, seconds, until)

        for track in frame.ended:
            if track in self._summaries:
                self._waiting.append(self._summaries.pop(track))
        if last:
            result.ended_events += self._events.close_before(inf)
        # An object's row waits only until its event is known to be long enough to count.
        if self._events.open is None or self._events.open.number:
            result.ended_objects, self._waiting = self._waiting, []
        return result

    def _observe(self, frame: TrackedFrame, until: float, result: FrameResult) -> list[_Moving]:
        """Add the objects that count to the result, and return those of them that move."""
        position, seconds = frame.detections[:2]
        scale, moving, sure_area = self._grid.factor**2, [], 0
        sure_first = sorted(frame.boxes, key=lambda found: found.track.score < 1)
        for found in sure_first:
            # What is doubtful beside a sure object is mostly its shadow or its reflection. So it
            # is not counted until the event would be lost without it.
            is_sure = found.track.score == 1
            if not is_sure and found.track not in self._summaries and sure_area >= self._min_area:
                continue
            pixels, zones = self._locate(frame, found)
            if pixels is None:
                continue
            if found.track.largest * scale < self._min_area:
                self.too_small = max(self.too_small, found.track.largest * scale)
                continue
            area = round(pixels * scale)
            summary = self._update(found, position, seconds, until)
            summary.peak_area = max(summary.peak_area, area)
            summary.zones.add(seconds, zones)
            result.objects.append(
                Observation(summary.number, summary.last_box, area, found.resting)
            )
            if area and not found.resting:
                moving.append(_Moving(summary, area, zones))
                sure_area += area if is_sure else 0
        result.objects.sort()
        return moving

    def _extend_event(
        self, position: int, seconds: float, until: float, moving: list[_Moving]
    ) -> Event:
        area = sum(own.area for own in moving)
        extent = reduce(union, (own.summary.last_box for own in moving))
        event = self._events.extend(position, seconds, until, area, extent)
        for summary, _, zones in moving:
            event.confidence = max(event.confidence, summary.confidence)
            event.zones.add(seconds, zones)
            if summary.event is None or not summary.event.number:
                summary.event = event
        return event

    def _blocked(self, position: int, seconds: float, until: float) -> Event:
        """Whatever blocks the view covers all of it, and every region."""
        width, height = self._grid.width, self._grid.height
        event = self._events.extend(position, seconds, until, width * height, (0, 0, width, height))
        event.confidence = max(event.confidence, BLOCKED_CONFIDENCE)
        return event

    def _update(self, found: TrackBox, position: int, seconds: float, until: float) -> TrackSummary:
        grid = self._grid
        left, top, right, bottom = (round(edge * grid.factor) for edge in found.box)
        right, bottom = min(max(right, 1), grid.width), min(max(bottom, 1), grid.height)
        box = min(max(left, 0), right - 1), min(max(top, 0), bottom - 1), right, bottom
        if (summary := self._summaries.get(found.track)) is None:
            self.count += 1
            summary = TrackSummary(self.count, position, seconds, box, box, box)
            self._summaries[found.track] = summary
        summary.last_frame, summary.end, summary.last_box = position, until, box
        summary.box, summary.confidence = union(summary.box, box), found.track.confidence
        if found.resting:
            summary.rest += until - seconds
        return summary
