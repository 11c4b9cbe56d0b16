"""`events.csv`: when something moved."""

from slr_video.options.units import timecode
from slr_video.outputs.context.recording import Recording
from slr_video.outputs.writers import tables
from slr_video.outputs.writers.stages import ResultOutput
from slr_video.scene.objects.events import Event
from slr_video.scene.objects.summaries import FrameResult

COLUMNS = (
    *("event", "start_frame", "end_frame", "start_seconds", "end_seconds", "duration_seconds"),
    *("start_timecode", "end_timecode", "peak_area", "x", "y", "width", "height"),
)
JOINED_COLUMNS = ("file", "file_start_seconds", "end_file", "file_end_seconds")


class Writer(ResultOutput):
    def __init__(self, recording: Recording, name: str) -> None:
        super().__init__(recording, name)
        columns = COLUMNS + JOINED_COLUMNS * bool(recording.joined) + tables.LAST_COLUMNS
        columns += ("labels",)
        self._table = tables.Table(self.path, columns)

    def add(self, result: FrameResult) -> None:
        self._table.add(map(self._row, result.ended_events))

    def _row(self, event: Event) -> tuple:
        return (
            *(event.number, event.first_frame, event.last_frame),
            *(f"{value:.3f}" for value in (event.start, event.end, event.end - event.start)),
            *(timecode(event.start), timecode(event.end), event.peak_area),
            *tables.corner_and_size(event.box),
            *self._file_cells(event.first_frame, event.start),
            *self._file_cells(event.last_frame, event.end),
            *tables.last_cells(event, self.recording.clock),
            " ".join(event.labels),
        )

    def _file_cells(self, position: int, seconds: float) -> tuple[str, ...]:
        if (joined := self.recording.joined) is None:
            return ()
        file, before = joined.locate(position)
        return tables.path_cell(str(file)), f"{max(seconds - before, 0):.3f}"
