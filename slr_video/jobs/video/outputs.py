"""From separated frames to the files that were asked for. What is not asked for is not computed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.jobs.options import Options
from slr_video.jobs.results.folder import NUMBERED, PIECES
from slr_video.jobs.units import parse_area
from slr_video.jobs.video.region import build_region, fitting_background
from slr_video.media.images import encode_image, encode_mask
from slr_video.media.reading.source import Format
from slr_video.media.writing.writers import PngWriter, VideoWriter, Writer
from slr_video.scene.background.model import UserHints
from slr_video.scene.background.windows import capacity
from slr_video.scene.camera.grid import Levels, grey
from slr_video.scene.objects.moments import Moment
from slr_video.scene.pictures import drawing
from slr_video.scene.pictures.preview import Candidate, Preview, Shown
from slr_video.scene.separator import Separation

# Beside its samples, a process holds about this much, and this many frames' worth of pictures.
PROCESS_BYTES = 150 * 2**20
FRAMES_IN_HAND = 16
# A fit takes this many bytes for each working pixel of each sample.
FIT_BYTES = 20
# Where pieces leave their masks for the overlay.
OUTLINES = f"{PIECES}/masks"
PICTURES = {"background", "foreground", "masks", "mask-video", "residual", "cutout"}
SUFFIXES = {"h264": ".mp4", "ffv1": ".mkv", "png": f"/{NUMBERED}"}
FILES = {
    "plate": "background.png",
    "preview": "preview.jpg",
    "masks": f"masks/{NUMBERED}",
    "events": "events.csv",
    "objects": "objects.csv",
    "tracks": "tracks.txt",
    "clips": "clips",
    "cutout": f"cutout/{NUMBERED}",
    "review": "review.html",
    "panorama": "panorama.png",
}


def file_names(options: Options) -> dict[str, str]:
    """Each output's file, relative to the result folder."""
    suffix = SUFFIXES[options.format]
    return {name: FILES.get(name, name.removesuffix("-video") + suffix) for name in options.write}


def video_names(options: Options) -> dict[str, str]:
    """The videos that are written along with the masks."""
    names = {name: file for name, file in file_names(options).items() if name != "overlay"}
    return {name: file for name, file in names.items() if file.endswith((".mp4", ".mkv"))}


def eight_bit(picture: Array, display: Levels, *, is_difference: bool = False) -> Array:
    """16-bit data stretched over the range that it uses, so that it is not shown black."""
    if picture.dtype == np.uint8:
        return picture
    offset = 0 if is_difference else -display.black * display.gain
    return cv2.addWeighted(picture, display.gain, picture, 0, offset, dtype=cv2.CV_8U)


@dataclass(frozen=True, eq=False)
class Setup:
    """What is settled about one input's outputs. `display` stretches 16-bit values for showing."""

    folder: Path
    options: Options
    format: Format
    shape: tuple[int, int]
    frame_bytes: int
    region: Array | None
    given: UserHints
    display: Levels = field(default_factory=Levels)

    @classmethod
    def of(
        cls, folder: Path, options: Options, format: Format, shape: tuple[int, ...], dtype: np.dtype
    ) -> "Setup":
        height, width = shape[:2]
        size = height * width * 3 * dtype.itemsize
        least = parse_area(options.min_area, height * width)
        given = UserHints(least, fitting_background(options, shape, dtype))
        region = build_region(options, shape)
        return cls(folder, options, format, (height, width), size, region, given)

    @property
    def needs_plate(self) -> bool:
        return bool({"plate", "review", "panorama"} & set(self.options.write))

    @cached_property
    def period(self) -> float:
        return float(1 / self.format.rate)

    @property
    def pixels(self) -> int:
        return self.shape[0] * self.shape[1]

    def memory(self, frames: int) -> int:
        """About the most bytes that a process takes for an input of so many frames."""
        held = min(capacity(self.frame_bytes), frames) + FRAMES_IN_HAND
        working = math.prod(self.given.grid(self.shape).shape)
        return PROCESS_BYTES + held * (self.frame_bytes + FIT_BYTES * working)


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

    def get(self, name: str, *, deep: bool) -> Array:
        """An output's picture: at the source's depth if `deep`, and otherwise in 8 bits."""
        if name in ("masks", "mask-video"):
            return self.mask
        frame = self.separation.frame.pixels
        if name == "overlay":
            return drawing.outlined(eight_bit(frame, self.display), self.mask)
        if name == "cutout":
            alpha = self.mask if frame.dtype == np.uint8 else self.mask * np.uint16(257)
            return cv2.merge([cv2.copyTo(frame, self.mask), alpha])
        if name == "foreground":
            picture = cv2.copyTo(frame, self.mask)
        elif name == "residual":
            picture = cv2.absdiff(frame, self.separation.background)
        else:
            picture = self.separation.background if name == "background" else frame
        return (
            picture if deep else eight_bit(picture, self.display, is_difference=name == "residual")
        )


def open_writer(
    setup: Setup, name: str, videos: Path | None = None, origin: float | None = None, *, live: bool
) -> Writer:
    file = file_names(setup.options)[name]
    if not file.endswith(NUMBERED):
        return VideoWriter((videos or setup.folder) / file, setup.format, origin, live=live)
    encode: Callable[[Array], bytes] = encode_mask if "mask" in name else encode_image
    return PngWriter((setup.folder / file).parent, encode, live=live)


class Outputs:
    """The open files of the outputs that have a picture for each frame.

    A piece puts its videos in the folder `videos`, to be joined to others that start at `origin`.
    Other callers give `hold`, which keeps outlined frames for the overlay.
    """

    def __init__(
        self,
        setup: Setup,
        *,
        videos: Path | None = None,
        origin: float | None = None,
        live: bool = False,
        hold: Callable[[int, str, Array], None] | None = None,
    ) -> None:
        self._setup, write = setup, setup.options.write
        self._masked = not set(write) <= {"plate", "panorama", *PICTURES}
        self._preview = Preview(1.0) if "preview" in write else None
        self._writers = {
            name: open_writer(setup, name, videos, origin, live=live)
            for name in write
            if name in PICTURES
        }
        self._hold, kept = hold, "overlay" in write and hold is None
        self._outlines = PngWriter(setup.folder / OUTLINES, encode_mask) if kept else None

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(self, *_: object) -> None:
        for writer in self._writers.values():
            writer.close(finish=False)

    def write(self, separation: Separation) -> Moment:
        setup, frame = self._setup, separation.frame
        pictures = _Pictures(separation, setup.region, setup.display)
        deep = setup.options.format != "h264"
        for name, writer in self._writers.items():
            picture = pictures.get(name, deep=deep)
            if deep and name != "cutout":
                picture = self._as_source(picture)
            writer.write(picture, frame.seconds, frame.name)
        moment = Moment(frame.position, frame.seconds, step=separation.step)
        if self._masked and not separation.empty:
            moment = moment._replace(blobs=separation.blobs(pictures.mask))
        if self._outlines:
            self._outlines.write(pictures.mask, frame.seconds, frame.name)
        if self._hold:
            self._hold(frame.position, frame.name, pictures.get("overlay", deep=False))
        if self._preview:
            names = "source", "background", "foreground"
            activity = moment.area / setup.pixels
            self._preview.add(
                frame.seconds, activity, lambda: [pictures.get(name, deep=False) for name in names]
            )
        return moment

    def shown(self) -> list[Candidate]:
        """The frames so far that might stand in the preview."""
        return self._preview.busiest() if self._preview else []

    def just_shown(self) -> Shown | None:
        return self._preview.latest() if self._preview else None

    def _as_source(self, picture: Array) -> Array:
        return grey(picture) if self._setup.format.grey and picture.ndim == 3 else picture

    def finish(self, plate: Array | None, folder: Path) -> None:
        """Complete every file, and put the plate in `folder`."""
        for writer in self._writers.values():
            writer.close()
        if plate is not None:
            (folder / FILES["plate"]).write_bytes(encode_image(self._as_source(plate)))
