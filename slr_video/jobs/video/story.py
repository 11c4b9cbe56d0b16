"""The outputs that tell of the whole input. They take every frame's moment, in order."""

from typing import Any

from slr_video.jobs.units import parse_time
from slr_video.jobs.video import tables
from slr_video.jobs.video.outputs import FILES, Setup
from slr_video.jobs.video.overlay import Overlay
from slr_video.media.images import encode_image
from slr_video.media.reading.joined import Joined
from slr_video.scene.objects.events import Event, EventFinder
from slr_video.scene.objects.linking import Linker, Scene
from slr_video.scene.objects.lives import Chronicle
from slr_video.scene.objects.moments import Moment
from slr_video.scene.pictures.preview import Preview, Shown

EVENTFUL = {"events", "objects", "clips", "review"}
FOLLOWED = EVENTFUL | {"tracks", "overlay"}


class Story:
    """`events` keeps those that clips are to be cut for. `overlay` is set by whoever has frames."""

    def __init__(self, setup: Setup, joined: Joined | None = None) -> None:
        options, self._setup, self._joined = setup.options, setup, joined
        self._write = write = set(options.write)
        self._preview = Preview(float(setup.format.aspect)) if "preview" in write else None
        finder = EventFinder(
            setup.given.least_area,
            parse_time(options.min_duration, "min-duration").seconds(setup.period),
            parse_time(options.merge_gap, "merge-gap").seconds(setup.period),
        )
        grain = setup.given.grid(setup.shape).factor
        self._linker = Linker(setup.shape, grain, setup.period, setup.given.least_area)
        self._chronicle, self._objects = Chronicle(finder, setup.shape, setup.period), 0
        columns = {"events": tables.COLUMNS + tables.JOINED_COLUMNS * bool(joined), "tracks": ()}
        self._tables = {
            name: tables.Table(setup.folder / FILES[name], heads)
            for name, heads in (columns | {"objects": tables.OBJECT_COLUMNS}).items()
            if name in write
        }
        self.events: list[Event] = []
        self.overlay: Overlay | None = None

    def add(self, moment: Moment, shown: Shown | None) -> None:
        """`shown` holds the frame's pictures for the preview, if they were drawn."""
        if self._preview:
            draw = None if shown is None else lambda: shown
            self._preview.add(moment.seconds, moment.area / self._setup.pixels, draw)
        for scene in self._linker.add(moment) if self._write & FOLLOWED else ():
            self._tell(scene)

    def _tell(self, scene: Scene) -> None:
        present, position = self._chronicle.add(scene), scene.moment.position
        if "tracks" in self._tables:
            rows = (tables.track_row(position, life.number, life.last_box) for life in present)
            self._tables["tracks"].add(rows)
        if self.overlay:
            self.overlay.write(scene.moment, present)
        self._write_what_ended()

    def _write_what_ended(self) -> None:
        chronicle = self._chronicle
        if not (chronicle.events or chronicle.ended):
            return
        if "events" in self._tables:
            self._tables["events"].add(
                tables.event_row(number, event) + self._files_of(event)
                for number, event in chronicle.events
            )
        if "objects" in self._tables:
            self._tables["objects"].add(map(tables.object_row, chronicle.ended))
        if self._write & {"clips", "review"}:
            self.events += [event for _, event in chronicle.events]
        self._objects += len(chronicle.ended)
        chronicle.events, chronicle.ended = [], []

    def _files_of(self, event: Event) -> tuple[str, ...]:
        cells: list[str] = []
        for position, seconds in ((event.first_frame, event.start), (event.last_frame, event.end)):
            if self._joined:
                file, before = self._joined.locate(position)
                cells += tables.text_cell(str(file)), f"{max(seconds - before, 0):.3f}"
        return tuple(cells)

    def release(self) -> None:
        """Let go of whatever is still open."""
        if self.overlay:
            self.overlay.release()

    def finish(self) -> dict[str, Any]:
        """Complete the files, and give what the report says of them."""
        for scene in self._linker.finish():
            self._tell(scene)
        self._chronicle.finish()
        self._write_what_ended()
        if self.overlay:
            self.overlay.finish()
        if self._preview:
            picture = encode_image(self._preview.picture(), ".jpg")
            (self._setup.folder / FILES["preview"]).write_bytes(picture)
        return {
            "events": self._chronicle.count if self._write & EVENTFUL else None,
            "objects": self._objects if self._write & FOLLOWED else None,
        }
