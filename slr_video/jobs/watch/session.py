"""One connection to a camera: its frames are analysed as they come, by the Subtractor's model."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from slr_video.arrays import Array
from slr_video.errors import InputError, OptionError
from slr_video.jobs.analysis.frames import to_frame
from slr_video.jobs.run import setup_for
from slr_video.jobs.watch.archive import Archive
from slr_video.jobs.watch.lines import Tell, iso
from slr_video.jobs.watch.recorder import Recorder, view_of
from slr_video.media.reading.feed import Feed
from slr_video.media.reading.source import Format, LazyFrame
from slr_video.media.writing.spooling import LeadIn
from slr_video.options.separate import Options
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.tracking.finding import EventFinder
from slr_video.outputs.tracking.labelling import StreamLabels
from slr_video.scene.background.rolling import RollingModel
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.levels import Levels
from slr_video.scene.loop import PromptSeparator
from slr_video.scene.objects.summaries import FrameResult
from slr_video.scene.objects.tracker import PROMPT

# An event of this many seconds is ended, and the next carries on from it.
LONGEST_EVENT = 180.0
# The time that has been watched is saved once in this many seconds.
SPAN_SECONDS = 300.0


def setup_of(options: Options, folder: Path, format: Format, first: LazyFrame) -> Setup:
    """Raises OptionError if the options do not suit the camera's picture."""
    pixels = first.fetch()
    assert pixels is not None
    try:
        setup = setup_for(options, folder, format, pixels.shape, pixels.dtype)
    except InputError as error:
        raise OptionError(str(error)) from error
    # In a few seconds of samples, whoever stays a while would pass for one who is always there.
    return replace(setup, hints=replace(setup.hints, all_seen=True), display=Levels.of([pixels]))


class Session:
    def __init__(
        self,
        setup: Setup,
        model: RollingModel,
        feed: Feed,
        archive: Archive,
        tell: Tell,
        lead_in: LeadIn,
    ) -> None:
        self.recorder = Recorder(setup, feed, archive, tell, lead_in)
        self._setup, self._model, self._feed, self._archive = setup, model, feed, archive
        self._separate = PromptSeparator(setup.options.scene, setup.period)
        label = StreamLabels(setup, self._held_picture).label if setup.options.labels else None
        self._finder = EventFinder(setup, label=label, lag=PROMPT, longest=LONGEST_EVENT)
        # The frames with something in them whose results have yet to come.
        self._held: deque[Frame] = deque()
        self._unsaved: list[float] = []
        self._wants_scene = True

    def add(self, lazy: LazyFrame) -> None:
        if (frame := to_frame(lazy, self._setup.grid)) is None:
            return
        detections = self._separate(self._model.update(frame), frame).detections()
        if len(detections.blobs) or detections.blocked:
            self._held.append(frame)
        elif self._wants_scene:
            self._wants_scene = False
            self.recorder.save_scene(frame)
        self._record(self._finder.add(detections))
        self._watched(frame.seconds)

    def close(self) -> None:
        try:
            self._record(self._finder.end_span())
        finally:
            self.recorder.close()
            self._save_span()

    def _held_frame(self, position: int) -> Frame | None:
        while self._held and self._held[0].position < position:
            self._held.popleft()
        return self._held[0] if self._held and self._held[0].position == position else None

    def _held_picture(self, position: int) -> Array | None:
        return next((frame.pixels for frame in self._held if frame.position == position), None)

    def _record(self, results: Iterable[FrameResult]) -> None:
        for result in results:
            self.recorder.add_result(result, self._held_frame(result.detections.position))

    def _watched(self, seconds: float) -> None:
        del self._finder.spans[:-1]
        if not self._unsaved:
            # At once, so that the page shows the camera.
            self._unsaved = [seconds, seconds + self._setup.period]
            self._save_span()
        self._unsaved[1] = max(seconds, self._unsaved[0])
        if seconds - self._unsaved[0] >= SPAN_SECONDS:
            self._save_span()
            self._wants_scene = True

    def _save_span(self) -> None:
        if self._unsaved:
            start, end = (iso(self._feed.time_of(seconds)) for seconds in self._unsaved)
            span = {"span": True, "start_time": start, "end_time": end}
            self._archive.add_span(span | view_of(self._setup))
            self._unsaved[0] = self._unsaved[1]
