"""`paths.csv`: each object's centre and area in each frame in which it is seen."""

from slr_video.outputs.context.recording import Recording
from slr_video.outputs.writers import tables
from slr_video.outputs.writers.stages import ResultOutput
from slr_video.scene.objects.summaries import FrameResult

COLUMNS = ("frame", "seconds", "object", "x", "y", "area")


class Writer(ResultOutput):
    OF_EVENTS = False

    def __init__(self, recording: Recording, name: str) -> None:
        super().__init__(recording, name)
        self._table = tables.Table(self.path, COLUMNS)

    def add(self, result: FrameResult) -> None:
        position, seconds = result.detections[:2]
        rows = []
        for found in (found for found in result.objects if found.area):
            x, y = f"{found.centre.real:.1f}", f"{found.centre.imag:.1f}"
            rows.append((position, f"{seconds:.3f}", found.number, x, y, found.area))
        self._table.add(rows)
