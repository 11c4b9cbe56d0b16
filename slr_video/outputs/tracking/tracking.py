"""From each frame's detections to the outputs of objects and events."""

import math
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from typing import Any

from slr_video.outputs.context.footage import HeldFootage
from slr_video.outputs.context.recording import Recording
from slr_video.outputs.tracking.finding import EventFinder
from slr_video.outputs.tracking.labelling import FileLabels, StreamLabels
from slr_video.outputs.writers.stages import ResultOutput, writers_of
from slr_video.scene.objects.detections import FrameDetections
from slr_video.scene.objects.summaries import FrameResult


class ResultOutputs:
    """Takes detections in order. `before_gaps` are the last frames of files that a gap follows."""

    def __init__(
        self, recording: Recording, cleanup: ExitStack, before_gaps: Collection[int] = ()
    ) -> None:
        self.recording, setup = recording, recording.setup
        self.writers: list[ResultOutput] = []
        cleanup.callback(recording.footage.rewind)
        for name, kind in writers_of(setup.options.write, ResultOutput).items():
            self.writers.append(kind(recording, name))
            cleanup.callback(self.writers[-1].release)
        self._before_gaps, self._file_labels = before_gaps, FileLabels(recording)
        label = None
        if setup.options.labels and isinstance(recording.footage, HeldFootage):
            label = StreamLabels(setup, recording.footage.peek).label
        elif setup.options.labels:
            label = self._file_labels.label
        self._finder = EventFinder(setup, before_gaps, label=label)
        recording.spans = self._finder.spans
        self._event_seconds = 0.0

    @property
    def begun(self) -> bool:
        return bool(self._finder.spans)

    def find_labels(self, detections: Iterable[FrameDetections]) -> None:
        """For a file, from all of its detections, before the first is added."""
        finder = EventFinder(self.recording.setup, self._before_gaps, label=self._file_labels.offer)
        for frame in detections:
            list(finder.add(frame))
        list(finder.end_span())
        self._file_labels.look()

    def add(self, detections: FrameDetections) -> None:
        self._write(self._finder.add(detections))

    def _write(self, results: Iterable[FrameResult]) -> None:
        for result in results:
            self._event_seconds += sum(event.end - event.start for event in result.ended_events)
            for writer in self.writers:
                writer.add(result)
            if isinstance(self.recording.footage, HeldFootage):
                self.recording.footage.drop_before(result.detections.position + 1)

    def finish(self) -> dict[str, Any]:
        """Complete the files, and give what the report says of them."""
        self._write(self._finder.end_span())
        events, summariser = self._finder.events, self._finder.summariser
        if not events.count and (largest := summariser.too_small):
            self.recording.warn(
                f"things moved, but all were under --min-area; the largest covered about "
                f"{largest:.0f} pixels, and --min-area {math.ceil(largest / 3)} would find it"
            )
        for writer in self.writers:
            self.recording.footage.rewind()
            writer.finish()
        counted = any(writer.OF_EVENTS for writer in self.writers)
        return {
            "events": events.count if counted else None,
            "event_seconds": round(self._event_seconds, 3) if counted else None,
            "objects": summariser.count if self.writers else None,
        }
