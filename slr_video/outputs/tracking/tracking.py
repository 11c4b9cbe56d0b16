"""From each frame's detections to the outputs of objects and events."""

import math
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from typing import Any

from slr_video.options.separate import Options
from slr_video.outputs.context.footage import HeldFootage
from slr_video.outputs.context.recording import Recording
from slr_video.outputs.tracking.locating import Locator
from slr_video.outputs.writers.stages import ResultOutput, writers_of
from slr_video.scene.objects.detections import FrameDetections
from slr_video.scene.objects.events import EventBuilder
from slr_video.scene.objects.summaries import Summariser
from slr_video.scene.objects.tracker import TrackedFrame, Tracker

# There is a gap in the footage where frames are this many seconds, and usual spacings, apart.
GAP_SECONDS, GAP_SPACINGS = 5.0, 10


class ResultOutputs:
    """Takes detections in order. `before_gaps` are the last frames of files that a gap follows."""

    def __init__(
        self, recording: Recording, cleanup: ExitStack, before_gaps: Collection[int] = ()
    ) -> None:
        self.recording, setup = recording, recording.setup
        self._before_gaps = sorted(before_gaps, reverse=True)
        self.writers: list[ResultOutput] = []
        cleanup.callback(recording.footage.rewind)
        for name, kind in writers_of(setup.options.write, ResultOutput).items():
            self.writers.append(kind(recording, name))
            cleanup.callback(self.writers[-1].release)
        shortest = setup.seconds("min_duration")
        usual = setup.options.min_duration == Options.min_duration
        self._tracker = Tracker(setup.grid.shape, setup.period, math.inf if usual else shortest)
        self._events = EventBuilder(shortest, setup.seconds("merge_gap"))
        locate = Locator(setup.regions, setup.grid)
        self._summariser = Summariser(setup.grid, setup.hints.least_area, self._events, locate)
        self._gap = max(GAP_SECONDS, GAP_SPACINGS * setup.period)
        self._last: FrameDetections | None = None
        self._waiting: TrackedFrame | None = None
        self._event_seconds = 0.0

    @property
    def begun(self) -> bool:
        return self._last is not None

    def add(self, detections: FrameDetections) -> None:
        gap = self._last is None or detections.seconds - self._last.seconds > self._gap
        while self._before_gaps and self._before_gaps[-1] < detections.position:
            gap = self._before_gaps.pop() >= 0
        spans, self._last = self.recording.spans, detections
        if gap:
            self._end_span()
            spans.append([detections.seconds, detections.seconds])
        spans[-1][1] = detections.seconds + self.recording.setup.period
        self._take(self._tracker.add(detections))

    def _take(self, frames: Iterable[TrackedFrame]) -> None:
        """A frame waits for the next, which says how long it is shown."""
        for frame in frames:
            self._write(frame.detections.seconds, last=False)
            self._waiting = frame

    def _end_span(self) -> None:
        self._take(self._tracker.finish())
        if self._waiting:
            self._write(self.recording.spans[-1][1], last=True)

    def _write(self, until: float, *, last: bool) -> None:
        if (frame := self._waiting) is None:
            return
        result, self._waiting = self._summariser.add(frame, until, last=last), None
        self._event_seconds += sum(event.end - event.start for event in result.ended_events)
        for writer in self.writers:
            writer.add(result)
        if isinstance(self.recording.footage, HeldFootage):
            self.recording.footage.drop_before(frame.detections.position + 1)

    def finish(self) -> dict[str, Any]:
        """Complete the files, and give what the report says of them."""
        self._end_span()
        if not self._events.count and (largest := self._summariser.too_small):
            self.recording.warn(
                f"things moved, but all were under --min-area; the largest covered about "
                f"{largest:.0f} pixels, and --min-area {math.ceil(largest / 3)} would find it"
            )
        for writer in self.writers:
            self.recording.footage.rewind()
            writer.finish()
        counted = any(writer.OF_EVENTS for writer in self.writers)
        return {
            "events": self._events.count if counted else None,
            "event_seconds": round(self._event_seconds, 3) if counted else None,
            "objects": self._summariser.count if self.writers else None,
        }
