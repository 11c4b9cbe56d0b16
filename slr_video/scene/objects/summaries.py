"""From tracks to what the user is told: the objects that count, and the events that they make."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import reduce
from math import inf
from typing import NamedTuple

from slr_video.arrays import Array
from slr_video.scene.camera.grid import Grid
from slr_video.scene.objects import shadows
from slr_video.scene.objects.boxes import Box, union
from slr_video.scene.objects.detections import FrameDetections
from slr_video.scene.objects.events import Event, EventBuilder, ZonePath
from slr_video.scene.objects.odometer import Odometer
from slr_video.scene.objects.track import Track, TrackBox
from slr_video.scene.objects.tracker import TrackedFrame

# For a track in a frame: its working pixels that count, or None if it is outside the user's
# regions; and the zones that it touches.
Locate = Callable[[TrackedFrame, TrackBox], tuple[float | None, list[str]]]

# For a track in a frame, and that frame's seconds: its label, which is empty if that is not known.
Label = Callable[[TrackBox, float], str]

# A blocked view may as well be a light that went out.
BLOCKED_CONFIDENCE = 0.5


@dataclass(eq=False)
class TrackSummary:
    """One object so far, in source pixels. `event` is the first that it took part in.

    It has gone `distance` in the `moving_seconds` for which it was not at rest.
    """

    number: int
    first_frame: int
    start: float
    first_box: Box
    last_box: Box
    box: Box
    odometer: Odometer
    distance: float = 0.0
    moving_seconds: float = 0.0
    label: str = ""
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
    centre: complex
    label: str


@dataclass(eq=False)
class FrameResult:
    """`event` is the one that the frame is active in. The `ended` ones are over by now.

    The frame is shown `until` that time, and may be the `last` before a gap. `anywhere` has the
    tracks that would be objects if there were no regions, with their labels, and `mask` is theirs.
    """

    detections: FrameDetections
    until: float
    last: bool
    mask: Array
    blocked: bool = False
    anywhere: list[tuple[TrackBox, str]] = field(default_factory=list)
    objects: list[Observation] = field(default_factory=list)
    event: Event | None = None
    ended_events: list[Event] = field(default_factory=list)
    ended_objects: list[TrackSummary] = field(default_factory=list)


class _Moving(NamedTuple):
    summary: TrackSummary
    area: int
    zones: list[str]


class Summariser:
    """`too_small` is the area of the largest thing that moved, but never covered `min_area`.

    If there are labels in `only`, what gets another is left out. A pixel's shape is `aspect`.
    """

    def __init__(
        self,
        grid: Grid,
        min_area: float,
        events: EventBuilder,
        locate: Locate,
        label: Label | None = None,
        only: Collection[str] = (),
        aspect: float = 1.0,
    ) -> None:
        self._grid, self._min_area, self._events, self._locate = grid, min_area, events, locate
        self._label, self._only, self._aspect = label, only, aspect
        # Doubtful tracks whose nature has been settled.
        self._independent: set[Track] = set()
        self._shadows: set[Track] = set()
        self._summaries: dict[Track, TrackSummary] = {}
        self._waiting: list[TrackSummary] = []
        self.count, self.too_small = 0, 0.0
        self._has_seen_scene = False

    def add(self, frame: TrackedFrame, until: float, *, last: bool) -> FrameResult:
        """The frame is shown `until` that time. Nothing outlasts the `last` one before a gap."""
        position, seconds = frame.detections[:2]
        result = FrameResult(frame.detections, until, last, frame.mask)
        result.ended_events = self._events.close_before(seconds)
        moving = self._observe(frame, result)
        if moving and sum(own.area for own in moving) >= self._min_area:
            result.event = self._extend_event(position, seconds, until, moving)
        if not frame.detections.blocked:
            self._has_seen_scene = True
        elif self._has_seen_scene:
            # Video that fades in has not been blocked by anyone.
            result.event, result.blocked = self._blocked(position, seconds, until), True

        for track in frame.ended:
            self._independent.discard(track)
            self._shadows.discard(track)
            if track in self._summaries:
                self._waiting.append(self._summaries.pop(track))
        if last:
            result.ended_events += self._events.close_before(inf)
        # An object's row waits only until its event is known to be long enough to count.
        if self._events.open is None or self._events.open.number:
            result.ended_objects, self._waiting = self._waiting, []
        return result

    def _observe(self, frame: TrackedFrame, result: FrameResult) -> list[_Moving]:
        """Add the objects that count to the result, and return those of them that move."""
        seconds, scale, moving = frame.detections.seconds, self._grid.factor**2, []
        large = [found for found in frame.boxes if found.track.largest * scale >= self._min_area]
        for found in frame.boxes:
            if self._is_shadow(found, large):
                continue
            pixels, zones = self._locate(frame, found)
            if found.track.largest * scale < self._min_area:
                if pixels is not None:
                    self.too_small = max(self.too_small, found.track.largest * scale)
                continue
            self._independent.add(found.track)
            label = self._label(found, seconds) if self._label and pixels is not None else ""
            is_unwanted = self._only and label and label not in self._only
            if is_unwanted and found.track not in self._summaries:
                continue
            result.anywhere.append((found, label))
            if pixels is None:
                continue
            area, summary = round(pixels * scale), self._update(found, result)
            summary.peak_area, summary.label = max(summary.peak_area, area), label
            summary.zones.add(seconds, zones)
            centre = found.centroid * self._grid.factor
            result.objects.append(
                Observation(summary.number, summary.last_box, area, found.resting, centre, label)
            )
            if area and not found.resting:
                moving.append(_Moving(summary, area, zones))
        result.objects.sort(key=lambda observation: observation.number)
        return moving

    def _is_shadow(self, found: TrackBox, others: list[TrackBox]) -> bool:
        """Only while a sure object moves, so that no event is lost by this."""
        if found.track.score == 1 or found.track in self._independent:
            return False
        sure = list(filter(shadows.could_cast, others))
        if any(shadows.is_beside(found, other) for other in sure):
            return True
        if found.track in self._shadows or any(shadows.repeats_path(found, own) for own in sure):
            self._shadows.add(found.track)
            return bool(sure)
        return False

    def _extend_event(
        self, position: int, seconds: float, until: float, moving: list[_Moving]
    ) -> Event:
        area = sum(own.area for own in moving)
        extent = reduce(union, (own.summary.last_box for own in moving))
        event = self._events.extend(position, seconds, until, area, extent)
        for summary, _, zones in moving:
            event.confidence = max(event.confidence, summary.confidence)
            event.zones.add(seconds, zones)
            event.label_by_object[summary.number] = summary.label
            if summary.event is None or not summary.event.number:
                summary.event = event
        return event

    def _blocked(self, position: int, seconds: float, until: float) -> Event:
        """Whatever blocks the view covers all of it, and every region."""
        width, height = self._grid.width, self._grid.height
        event = self._events.extend(position, seconds, until, width * height, (0, 0, width, height))
        event.confidence = max(event.confidence, BLOCKED_CONFIDENCE)
        return event

    def _update(self, found: TrackBox, result: FrameResult) -> TrackSummary:
        (position, seconds), box = result.detections[:2], self._grid.source_box(found.box)
        summary = self._summaries.get(found.track)
        if summary is None:
            self.count += 1
            odometer = Odometer(self._aspect)
            summary = TrackSummary(self.count, position, seconds, box, box, box, odometer)
            self._summaries[found.track] = summary
        summary.last_frame, summary.end, summary.last_box = position, result.until, box
        summary.box, summary.confidence = union(summary.box, box), found.track.confidence
        summary.odometer.shift(result.detections.camera_shift(found.centroid))
        if found.resting:
            summary.rest += result.until - seconds
        elif found.area:
            summary.odometer.see(found.centroid, found.area**0.5)
            summary.distance = summary.odometer.distance * self._grid.factor
            summary.moving_seconds = seconds - summary.start - summary.rest
        return summary
