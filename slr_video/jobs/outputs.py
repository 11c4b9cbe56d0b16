"""From separated frames to the files that were asked for. What is not asked for is not computed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.jobs.events_csv import EventsFile
from slr_video.jobs.folder import NUMBERED
from slr_video.jobs.options import Options
from slr_video.jobs.reading import Frame
from slr_video.jobs.units import parse_area, parse_time
from slr_video.media.images import encode_image, encode_mask
from slr_video.media.source import Format
from slr_video.media.writers import PngWriter, VideoWriter, Writer
from slr_video.scene.camera.grid import Levels, grey
from slr_video.scene.objects.events import EventFinder
from slr_video.scene.pictures import drawing
from slr_video.scene.pictures.preview import Preview
from slr_video.scene.separator import Separation

MASKLESS = {"background", "plate", "residual"}
SUFFIXES = {"h264": ".mp4", "ffv1": ".mkv", "png": f"/{NUMBERED}"}
FILES = {
    "plate": "background.png",
    "preview": "preview.jpg",
    "masks": f"masks/{NUMBERED}",
    "events": "events.csv",
}


def file_names(options: Options) -> dict[str, str]:
    """Each output's file, relative to the result folder."""
    suffix = SUFFIXES[options.format]
    return {name: FILES.get(name, name.removesuffix("-video") + suffix) for name in options.write}


@dataclass(frozen=True, eq=False)
class _Pictures:
    """One frame's pictures, made when asked for."""

    separation: Separation
    region: Array | None
    display: Levels

    @cached_property
    def mask(self) -> Array:
        mask = self.separation.mask
        return mask if self.region is None else mask & self.region

    def eight_bit(self, picture: Array, *, is_difference: bool = False) -> Array:
        """16-bit data stretched over the range that it uses, so that it is not shown black."""
        if picture.dtype == np.uint8:
            return picture
        offset = 0 if is_difference else -self.display.black * self.display.gain
        return cv2.addWeighted(picture, self.display.gain, picture, 0, offset, dtype=cv2.CV_8U)

    def get(self, name: str, *, deep: bool) -> Array:
        """An output's picture: at the source's depth if `deep`, and otherwise in 8 bits."""
        frame = self.separation.frame.pixels
        if name in ("masks", "mask-video"):
            return self.mask
        if name == "overlay":
            return drawing.overlay(self.eight_bit(frame), self.mask)
        if name == "foreground":
            picture = cv2.copyTo(frame, self.mask)
        elif name == "residual":
            picture = cv2.absdiff(frame, self.separation.background)
        else:
            picture = self.separation.background if name == "background" else frame
        return picture if deep else self.eight_bit(picture, is_difference=name == "residual")


class Outputs:
    """The open files of one result folder."""

    def __init__(
        self, folder: Path, options: Options, format: Format, region: Array | None, display: Levels
    ) -> None:
        self._folder, self._options, self._format = folder, options, format
        self._region, self._display = region, display
        self._paths = {name: folder / file for name, file in file_names(options).items()}
        self._writers: dict[str, Writer] = {}
        self._preview = Preview(float(format.aspect)) if "preview" in self._paths else None
        self._events: tuple[EventFinder, EventsFile] | None = None
        self._period, self._end = float(1 / format.rate), 0.0

    def open(self, pixels: int, *, live: bool, threads: int) -> None:
        options = self._options
        for name, path in self._paths.items():
            if path.name == NUMBERED:
                encode: Callable[[Array], bytes] = encode_mask if "mask" in name else encode_image
                self._writers[name] = PngWriter(path.parent, encode, live=live)
            elif name not in FILES:
                lossless = options.format == "ffv1"
                self._writers[name] = VideoWriter(
                    path, self._format, lossless=lossless, threads=threads
                )
        if "events" in self._paths:
            finder = EventFinder(
                parse_area(options.min_area, pixels),
                parse_time(options.min_duration, "min-duration").seconds(self._period),
                parse_time(options.merge_gap, "merge-gap").seconds(self._period),
            )
            self._events = finder, EventsFile(self._paths["events"])

    def prepare(self, frame: Frame, separation: Separation) -> tuple[Frame, _Pictures]:
        """Get a frame ready for `write`, which may run in another thread.

        Drawing a mask takes many short steps, and two threads doing such work only wait for each
        other. So it is done here, and `write` is left the long calls that free the interpreter.
        """
        pictures = _Pictures(separation, self._region, self._display)
        if not self._paths.keys() <= MASKLESS:
            _ = pictures.mask
        return frame, pictures

    def write(self, item: tuple[Frame, _Pictures]) -> None:
        frame, pictures = item
        deep = self._options.format != "h264"
        for name, writer in self._writers.items():
            picture = pictures.get(name, deep=deep)
            if deep and name != "overlay":
                picture = self._as_source(picture)
            writer.write(picture, frame.seconds, frame.name)
        if self._events:
            finder, file = self._events
            file.add(finder.add(frame.position, frame.seconds, pictures.mask))
        if self._preview:
            self._preview.add(
                frame.seconds,
                cv2.countNonZero(pictures.mask) / pictures.mask.size,
                lambda: [
                    pictures.get(n, deep=False) for n in ("source", "background", "foreground")
                ],
            )
        self._end = frame.seconds + self._period

    def _as_source(self, picture: Array) -> Array:
        return grey(picture) if self._format.grey and picture.ndim == 3 else picture

    def finish(self, plate: Array | None) -> int | None:
        """Complete every file; return the number of events, if they were asked for."""
        for writer in self._writers.values():
            writer.close()
        if plate is not None:
            self._paths["plate"].write_bytes(encode_image(self._as_source(plate)))
        if self._preview:
            self._paths["preview"].write_bytes(encode_image(self._preview.picture(), ".jpg"))
        if not self._events:
            return None
        finder, file = self._events
        file.add(finder.finish(self._end))
        return file.count

    def release(self) -> None:
        """Let go of whatever is still open."""
        for writer in self._writers.values():
            writer.close(finish=False)
