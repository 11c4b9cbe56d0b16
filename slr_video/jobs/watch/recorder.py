"""From one connection's packets and results to each event's lines, picture, clip and record."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from math import inf

from slr_video.arrays import Array
from slr_video.jobs.results.journal import Record
from slr_video.jobs.watch.archive import PICTURES, Archive, told
from slr_video.jobs.watch.lines import Tell, iso
from slr_video.media.reading.feed import Feed, Stamped
from slr_video.media.writing.images import encode_image
from slr_video.media.writing.spooling import LeadIn, Spool
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.pages import page
from slr_video.outputs.pages.details import KeyBoxes
from slr_video.outputs.rendering import drawing
from slr_video.outputs.rendering.cropping import BETTER, view_score
from slr_video.outputs.writers.tables import corner_and_size
from slr_video.scene.camera.frame import Frame
from slr_video.scene.objects.events import Event
from slr_video.scene.objects.summaries import FrameResult, Observation

# A picture's longest side.
PICTURE = 1280
# What is known of an event is saved once in this many seconds, in case of a kill.
NOTE_SECONDS = 2.0
# What a start line cannot know yet.
OF_THE_END = ("end_time", "duration_seconds", "peak_area", "confidence", "clip")


@dataclass(eq=False)
class _Recorded:
    """An event from its first frame. It has a `number` once it has lasted long enough to count."""

    event: Event
    start_time: datetime
    boxes: KeyBoxes = field(default_factory=KeyBoxes)
    view: tuple[Frame, list[Observation]] | None = None
    view_score: float = -inf
    number: int = 0
    continues: int | None = None
    picture: str | None = None
    spool: Spool | None = None
    clip_start: float | None = None
    noted: float = -inf


class Recorder:
    def __init__(
        self, setup: Setup, feed: Feed, archive: Archive, tell: Tell, lead_in: LeadIn
    ) -> None:
        self._setup, self._feed, self._archive, self._tell = setup, feed, archive, tell
        self._lead_in = lead_in
        self._before, self._after = setup.seconds("before"), setup.seconds("after")
        self._open: _Recorded | None = None
        # Those that are over, but whose clips still need packets.
        self._ending: list[_Recorded] = []
        # The number and the end of the last event.
        self._last = 0, -inf

    def add_packet(self, stamped: Stamped) -> None:
        for recorded in filter(None, (*self._ending, self._open)):
            self._spool(recorded, stamped)
        while self._ending and stamped.decoded > self._ending[0].event.end + self._after:
            self._finish(self._ending.pop(0))

    def add_result(self, result: FrameResult, frame: Frame | None) -> None:
        """`frame` is the result's, if it has anything in it."""
        event = result.event
        if self._open and self._open.event in result.ended_events and self._open.event is not event:
            self._end(self._open)
        if event:
            if self._open is None or self._open.event is not event:
                self._open = _Recorded(event, self._feed.time_of(event.start))
            self._extend(self._open, result, frame)
            if event in result.ended_events:
                self._end(self._open)
        if self._open and not self._open.number and not self._may_yet_count(self._open, result):
            self._open = None
        needed = result.detections.seconds
        if self._open and not self._open.number:
            needed = self._open.event.start
        self._lead_in.drop_before(needed - self._before)

    def save_scene(self, frame: Frame) -> None:
        """For drawing regions on."""
        self._archive.save(page.SCENE, self._jpeg(self._setup.eight_bit(frame.pixels)))

    def close(self) -> None:
        if self._open and self._open.number:
            self._end(self._open)
        while self._ending:
            self._finish(self._ending.pop(0))

    def _may_yet_count(self, recorded: _Recorded, result: FrameResult) -> bool:
        pause = result.detections.seconds - recorded.event.end
        return pause <= self._setup.seconds("merge_gap") + self._setup.period

    def _extend(self, recorded: _Recorded, result: FrameResult, frame: Frame | None) -> None:
        event, moving = recorded.event, [found for found in result.objects if not found.resting]
        recorded.boxes.add(result)
        score = sum(view_score(found.box, found.area, self._setup.shape) for found in moving)
        if frame and score > BETTER * recorded.view_score:
            recorded.view, recorded.view_score = (frame, moving), score
        if event.number and not recorded.number:
            self._begin(recorded)
        if recorded.number and event.end - recorded.noted >= NOTE_SECONDS:
            recorded.noted = event.end
            self._archive.note(self._record(recorded))

    def _begin(self, recorded: _Recorded) -> None:
        recorded.number = self._archive.next_number()
        if recorded.event.start - self._last[1] <= self._setup.seconds("merge_gap"):
            recorded.continues = self._last[0]
        self._save_picture(recorded)
        self._lead_in.drop_before(recorded.event.start - self._before)
        try:
            recorded.spool = Spool(self._archive.spool_of(recorded.number), self._feed.connection)
        except OSError as error:
            self._archive.complain(error)
        for stamped in self._lead_in:
            self._spool(recorded, stamped)
        recorded.noted = recorded.event.end
        self._archive.note(record := self._record(recorded))
        fields = told(record, self._archive.folder)
        self._tell("start", **{key: fields[key] for key in fields if key not in OF_THE_END})

    def _spool(self, recorded: _Recorded, stamped: Stamped) -> None:
        if (spool := recorded.spool) is None:
            return
        try:
            spool.add(stamped)
        except OSError as error:
            self._archive.complain(error)
            spool.close()
            recorded.spool = None
        recorded.clip_start = spool.start

    def _end(self, recorded: _Recorded) -> None:
        self._save_picture(recorded)
        self._archive.note(self._record(recorded))
        self._ending.append(recorded)
        self._open, self._last = None, (recorded.number, recorded.event.end)

    def _finish(self, recorded: _Recorded) -> None:
        if recorded.spool:
            recorded.spool.close()
        record = self._record(recorded)
        seconds = record["lead"] + record["duration_seconds"] + self._after
        self._archive.finish(record | {"clip_seconds": seconds})

    def _save_picture(self, recorded: _Recorded) -> None:
        if recorded.view is None:
            return
        (frame, objects), recorded.view = recorded.view, None
        picture = self._setup.eight_bit(frame.pixels).copy()
        for found in objects:
            drawing.mark(picture, found.box, label=found.label)
        if self._archive.save(name := f"{PICTURES}/{recorded.number:04d}.jpg", self._jpeg(picture)):
            recorded.picture = name

    def _jpeg(self, picture: Array) -> bytes:
        longest, aspect = min(PICTURE, max(self._setup.shape)), float(self._setup.format.aspect)
        return encode_image(drawing.thumbnail(picture, longest, aspect), ".jpg")

    def _record(self, recorded: _Recorded) -> Record:
        event = recorded.event
        length = event.end - event.start
        zero = event.start if recorded.clip_start is None else recorded.clip_start
        return {
            "event": recorded.number,
            "start_time": iso(recorded.start_time),
            "end_time": iso(recorded.start_time + timedelta(seconds=length)),
            "duration_seconds": round(length, 3),
            "peak_area": event.peak_area,
            **dict(zip(("x", "y", "width", "height"), corner_and_size(event.box), strict=True)),
            "zones": list(event.zones.names),
            "confidence": round(event.confidence, 2),
            "labels": event.labels,
            "continues": recorded.continues,
            "picture": recorded.picture,
            "clip": None,
            **view_of(self._setup),
            "lead": round(event.start - zero, 3),
            "tracks": recorded.boxes.tracks(lambda _, seconds: seconds - zero),
        }


def view_of(setup: Setup) -> Record:
    return {"size": list(setup.shape[::-1]), "aspect": float(setup.format.aspect)}
