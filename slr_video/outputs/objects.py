"""`objects.csv`: one row for each thing that moved."""

import numpy as np

from slr_video.options.units import parse_scale
from slr_video.outputs.context.recording import Recording
from slr_video.outputs.writers import tables
from slr_video.outputs.writers.stages import ResultOutput
from slr_video.scene.objects.boxes import Box
from slr_video.scene.objects.summaries import FrameResult, TrackSummary

COLUMNS = (
    *("object", "event", "start_frame", "end_frame", "start_seconds", "end_seconds"),
    *("start_x", "start_y", "end_x", "end_y", "came_from", "went_to"),
    *("x", "y", "width", "height", "peak_area", "rest_seconds"),
)
# An object came from or went to a side of the picture if it was within this share of it.
MARGIN = 0.03


class Writer(ResultOutput):
    def __init__(self, recording: Recording, name: str) -> None:
        super().__init__(recording, name)
        self._table = tables.Table(
            self.path, (*COLUMNS, *tables.LAST_COLUMNS, "distance", "speed", "label")
        )
        scale = self.setup.options.scale
        self._scale = 1.0 if scale is None else parse_scale(scale)

    def add(self, result: FrameResult) -> None:
        self._table.add(map(self._row, result.ended_objects))

    def _row(self, summary: TrackSummary) -> tuple:
        ends = summary.first_box, summary.last_box
        distance = summary.distance * self._scale
        return (
            *(summary.number, (summary.event and summary.event.number) or ""),
            *(
                summary.first_frame,
                summary.last_frame,
                f"{summary.start:.3f}",
                f"{summary.end:.3f}",
            ),
            *((box[i] + box[i + 2]) // 2 for box in ends for i in (0, 1)),
            *map(self._side, ends),
            *(*tables.corner_and_size(summary.box), summary.peak_area, f"{summary.rest:.3f}"),
            *tables.last_cells(summary, self.recording.clock),
            *map(_measure, (distance, distance / summary.moving_seconds if distance else 0)),
            summary.label,
        )

    def _side(self, box: Box) -> str:
        height, width = self.setup.shape
        gaps = {"left": box[0] / width, "top": box[1] / height}
        gaps |= {"right": 1 - box[2] / width, "bottom": 1 - box[3] / height}
        nearest = min(gaps, key=gaps.__getitem__)
        return nearest if gaps[nearest] <= MARGIN else "inside"


def _measure(value: float) -> str:
    """Five digits, whether it is of cells or of cars."""
    return np.format_float_positional(value, 5, fractional=False, trim="-")
