"""`tracks.txt`: each object's box in each frame, as MOTChallenge has them."""

from slr_video.outputs.context.recording import Recording
from slr_video.outputs.writers import tables
from slr_video.outputs.writers.stages import ResultOutput
from slr_video.scene.objects.summaries import FrameResult, Observation


class Writer(ResultOutput):
    OF_EVENTS = False

    def __init__(self, recording: Recording, name: str) -> None:
        super().__init__(recording, name)
        self._table = tables.Table(self.path)

    def add(self, result: FrameResult) -> None:
        self._table.add(_row(result.detections.position, found) for found in result.objects)


def _row(position: int, found: Observation) -> tuple:
    """Pixels count from 1. A predicted box has a confidence and a visibility of 0."""
    x, y, width, height = tables.corner_and_size(found.box)
    seen = int(found.area > 0)
    return position, found.number, x + 1, y + 1, width, height, seen, 1, seen
