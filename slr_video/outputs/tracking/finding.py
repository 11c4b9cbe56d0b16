"""From each frame's detections to its objects and events, for files and cameras alike."""

from collections.abc import Collection, Iterable, Iterator
from math import inf

from slr_video.options.separate import Options
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.tracking.locating import Locator
from slr_video.scene.objects.detections import FrameDetections
from slr_video.scene.objects.events import EventBuilder
from slr_video.scene.objects.summaries import FrameResult, Label, Summariser
from slr_video.scene.objects.tracker import PATIENT, Lag, TrackedFrame, Tracker

# There is a gap in the footage where frames are this many seconds, and usual spacings, apart.
GAP_SECONDS, GAP_SPACINGS = 5.0, 10


class EventFinder:
    """Takes detections in order, and gives each frame's result a few seconds later.

    `before_gaps` are the last frames of files that a gap follows. `spans` are the seconds of
    unbroken footage so far. `longest` is as for an EventBuilder.
    """

    def __init__(
        self,
        setup: Setup,
        before_gaps: Collection[int] = (),
        *,
        label: Label | None = None,
        lag: Lag = PATIENT,
        longest: float = inf,
    ) -> None:
        shortest = setup.seconds("min_duration")
        is_usual = setup.options.min_duration == Options.min_duration
        self._tracker = Tracker(setup.grid.shape, setup.period, inf if is_usual else shortest, lag)
        self.events = EventBuilder(shortest, setup.seconds("merge_gap"), longest)
        locate = Locator(setup.regions, setup.grid)
        self.summariser = Summariser(
            setup.grid,
            setup.hints.least_area,
            self.events,
            locate,
            label,
            setup.options.only,
            float(setup.format.aspect),
        )
        self.spans: list[list[float]] = []
        self._period = setup.period
        self._gap = max(GAP_SECONDS, GAP_SPACINGS * setup.period)
        self._before_gaps = sorted(before_gaps, reverse=True)
        self._last_seconds = -inf
        self._waiting: TrackedFrame | None = None

    def add(self, detections: FrameDetections) -> Iterator[FrameResult]:
        seconds = detections.seconds
        follows_gap = seconds - self._last_seconds > self._gap
        while self._before_gaps and self._before_gaps[-1] < detections.position:
            follows_gap = self._before_gaps.pop() >= 0
        self._last_seconds = seconds
        if follows_gap:
            yield from self.end_span()
            self.spans.append([seconds, seconds])
        self.spans[-1][1] = seconds + self._period
        yield from self._results(self._tracker.add(detections))

    def end_span(self) -> Iterator[FrameResult]:
        """The remaining frames, with which every object and event ends."""
        yield from self._results(self._tracker.finish())
        last, self._waiting = self._waiting, None
        if last:
            yield self.summariser.add(last, self.spans[-1][1], last=True)

    def _results(self, frames: Iterable[TrackedFrame]) -> Iterator[FrameResult]:
        """A frame waits for the next, which says how long it is shown."""
        for frame in frames:
            before, self._waiting = self._waiting, frame
            if before:
                yield self.summariser.add(before, frame.detections.seconds, last=False)
