"""The source with outlines, boxes, numbers and trails."""

from collections import deque

import numpy as np

from slr_video.outputs.context.recording import Recording
from slr_video.outputs.rendering import drawing
from slr_video.outputs.writers.pictures import open_pictures
from slr_video.outputs.writers.stages import Piece, ResultOutput
from slr_video.scene.objects.summaries import FrameResult

# Seconds of its way that an object's trail shows.
TRAIL = 2.0


class Writer(ResultOutput):
    OF_EVENTS = False
    NEEDS_PICTURES = NEEDS_EMPTY_PICTURES = True

    def __init__(self, recording: Recording, name: str) -> None:
        super().__init__(recording, name)
        whole = Piece(self.setup.folder, live=recording.live)
        self._file = open_pictures(self.setup, self.path, whole)
        self._trails: dict[int, deque[tuple[float, int, int]]] = {}

    def add(self, result: FrameResult) -> None:
        position, seconds = result.detections[:2]
        if source := self.recording.footage.at(position):
            mask = self.setup.source_mask(result.detections)
            picture = drawing.outlined(self.setup.eight_bit(source.pixels), mask)
            for number, box, *_, label in result.objects:
                trail = self._trails.setdefault(number, deque())
                trail.append((seconds, (box[0] + box[2]) // 2, box[3]))
                while trail[0][0] < seconds - TRAIL:
                    trail.popleft()
                drawing.mark(picture, box, number, np.array(trail)[:, 1:], label)
            self._file.write(picture, seconds, source.name)
        for summary in result.ended_objects:
            self._trails.pop(summary.number, None)

    def finish(self) -> None:
        self._file.close()

    def release(self) -> None:
        self._file.close(finish=False)
