"""The outputs that tell of the whole input. They take every frame's moment, in order."""

from slr_video.jobs.units import parse_area, parse_time
from slr_video.jobs.video.events_csv import EventsFile
from slr_video.jobs.video.outputs import FILES, Setup
from slr_video.media.images import encode_image
from slr_video.scene.objects.events import EventFinder
from slr_video.scene.objects.moments import Moment
from slr_video.scene.pictures.preview import Preview, Shown


class Story:
    def __init__(self, setup: Setup) -> None:
        options, self._setup, self._end = setup.options, setup, 0.0
        self._preview = Preview(float(setup.format.aspect)) if "preview" in options.write else None
        self._finder = EventFinder(
            parse_area(options.min_area, setup.pixels),
            parse_time(options.min_duration, "min-duration").seconds(setup.period),
            parse_time(options.merge_gap, "merge-gap").seconds(setup.period),
        )
        wanted = "events" in options.write
        self._events = EventsFile(setup.folder / FILES["events"]) if wanted else None

    def add(self, moment: Moment, shown: Shown | None) -> None:
        """`shown` holds the frame's pictures for the preview, if they were drawn."""
        self._end = moment.seconds + self._setup.period
        if self._events:
            self._events.add(self._finder.add(moment))
        if self._preview:
            draw = None if shown is None else lambda: shown
            self._preview.add(moment.seconds, moment.area / self._setup.pixels, draw)

    def finish(self) -> dict[str, int | None]:
        """Complete the files, and give what the report says of them."""
        if self._preview:
            picture = encode_image(self._preview.picture(), ".jpg")
            (self._setup.folder / FILES["preview"]).write_bytes(picture)
        if self._events:
            self._events.add(self._finder.finish(self._end))
        return {"events": self._events.count if self._events else None}
