"""`highlights.mp4`: all events in one H.264 video, with sound, boxes and the time."""

import json
from collections.abc import Iterator
from functools import partial

from slr_video.arrays import Array
from slr_video.media.writing import cutting
from slr_video.media.writing.writers import VideoWriter
from slr_video.options.units import timecode
from slr_video.outputs.context.footage import SLACK, Picture
from slr_video.outputs.context.recording import Recording, Step
from slr_video.outputs.cutting.clipping import open_cutter, sounds_between
from slr_video.outputs.rendering import drawing
from slr_video.outputs.writers.stages import ResultOutput
from slr_video.scene.objects.events import Event
from slr_video.scene.objects.summaries import FrameResult


class Writer(ResultOutput):
    """Boxes wait in a file, a line for each frame, until the events are known."""

    NEEDS_FILE = True

    def __init__(self, recording: Recording, name: str) -> None:
        super().__init__(recording, name)
        self._events: list[Event] = []
        self._boxes = self.setup.scratch("highlights-boxes").open("w+")
        self._next_boxes: tuple[float, list] = 0, []
        self._video: VideoWriter | None = None

    def add(self, result: FrameResult) -> None:
        self._events += result.ended_events
        if boxes := [(found.box, found.number) for found in result.objects]:
            print(json.dumps([result.detections.position, boxes]), file=self._boxes)

    def finish(self) -> None:
        if self._events:
            self._write()
        else:
            self.recording.warn(f"there is no {self.path.name}, since no events were found")
        self.release()

    def release(self) -> None:
        self._boxes.close()
        if self._video:
            self._video.close(finish=False)

    def _write(self) -> None:
        recording, silent = self.recording, self.setup.scratch("highlights.mp4")
        self._video = VideoWriter(silent, self.setup.format, prompt=True)
        self._boxes.seek(0)
        segments, sounds, at = list(self._segments()), list[cutting.Sound](), 0.0
        total = round(sum(end - start for start, end in segments))
        for start, end in segments:
            first = shown = None
            for picture in recording.stored.between(start, end):
                first, shown = picture.seconds if first is None else first, picture.seconds
                self._video.write(self._drawn(picture), at + shown - first, picture.name)
                recording.progress(Step("writing highlights", int(at + shown - first), total))
            if first is not None and shown is not None:
                last = shown + self.setup.period
                sounds += sounds_between(recording.stored.source, first, last, at)
                at += last - first
        self._video.close()
        recording.stored.rewind()
        created = recording.clock.at(max(segments[0][0], 0))
        with open_cutter(recording) as cutter:
            cutter.write(self.path, partial(cutting.all_pictures, silent), sounds, created)

    def _segments(self) -> Iterator[tuple[float, float]]:
        """The events with their margins, and those that overlap as one."""
        start, end = self.recording.with_margins(self._events[0])
        for early, late in map(self.recording.with_margins, self._events[1:]):
            if early > end + SLACK:
                yield start, end
                start = early
            end = max(end, late)
        yield start, end

    def _drawn(self, source: Picture) -> Array:
        picture = self.setup.eight_bit(source.pixels).copy()
        while self._next_boxes[0] < source.position:
            self._next_boxes = json.loads(self._boxes.readline() or "[Infinity, []]")
        for box, number in self._next_boxes[1] if self._next_boxes[0] == source.position else ():
            drawing.mark(picture, box, number)
        time = self.recording.clock.at(source.seconds)
        text = f"{time:%Y-%m-%d %H:%M:%S %Z}" if time else timecode(source.seconds)[:-4]
        drawing.caption(picture, text.strip())
        return picture
