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


@dataclass(eq=False)
class FrameResult:
    """`event` is the one that the frame is active in. The `ended` ones are over by now."""

    detections: FrameDetections
    objects: list[Observation] = field(default_factory=list)
    event: Event | None = None
    ended_events: list[Event] = field(default_factory=list)
    ended_objects: list[TrackSummary] = field(default_factory=list)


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
        moving, scale = list[tuple[TrackSummary, int, list[str]]](), self._grid.factor**2
        sure_area = 0
        for found in sorted(frame.boxes, key=lambda found: found.track.score < 1):
            # What is doubtful beside a sure object is mostly its shadow or its reflection. So it
            # is not counted until the event would be lost without it.
            is_new = found.track not in self._summaries
            if is_new and found.track.score < 1 and sure_area >= self._min_area:
                continue
            pixels, zones = self._locate(frame, found)
            if pixels is not None and found.track.largest * scale < self._min_area:
                self.too_small = max(self.too_small, found.track.largest * scale)
            elif pixels is not None:
                summary = self._update(found, position, seconds, until)
                area = round(pixels * scale)
                summary.peak_area = max(summary.peak_area, area)
                summary.zones.add(seconds, zones)
                result.objects.append(
                    Observation(summary.number, summary.last_box, area, found.resting)
                )
                if area and not found.resting:
                    moving.append((summary, area, zones))
                    sure_area += area * (found.track.score == 1)
        result.objects.sort()
        if moving and (total := sum(area for _, area, _ in moving)) >= self._min_area:
            extent = reduce(union, (summary.last_box for summary, _, _ in moving))
            event = result.event = self._events.extend(position, seconds, until, total, extent)
            for summary, _, zones in moving:
                event.confidence = max(event.confidence, summary.confidence)
                event.zones.add(seconds, zones)
                summary.event = summary.event if summary.event and summary.event.number else event
        # Video that fades in has not been blocked by anyone.
        self._has_seen_scene |= not frame.detections.blocked
        if frame.detections.blocked and self._has_seen_scene:
            result.event = self._blocked(position, seconds, until)
        self._waiting += filter(None, (self._summaries.pop(track, None) for track in frame.ended))
        result.ended_events += self._events.close_before(inf) if last else []
        # An object's row waits only until its event is known to be long enough to count.
        if self._events.open is None or self._events.open.number:
            result.ended_objects, self._waiting = self._waiting, []
        return result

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
        summary.rest += (until - seconds) * found.resting
        return summary
