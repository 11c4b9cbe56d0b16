"""`clips/0001.mp4`...: each event as a short video, with its sound."""

from slr_video.outputs.context.recording import Recording
from slr_video.outputs.cutting.clipping import cut_clips
from slr_video.outputs.writers.stages import ResultOutput
from slr_video.scene.objects.events import Event
from slr_video.scene.objects.summaries import FrameResult


class Writer(ResultOutput):
    NEEDS_FILE = True

    def __init__(self, recording: Recording, name: str) -> None:
        super().__init__(recording, name)
        self._events: list[Event] = []

    def add(self, result: FrameResult) -> None:
        self._events += result.ended_events

    def finish(self) -> None:
        self.recording.clips = cut_clips(self.recording, self._events, self.path)
