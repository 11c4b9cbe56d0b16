"""What is settled about one input before any of its outputs is written."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from slr_video.arrays import Array
from slr_video.media.reading.source import Format
from slr_video.media.samples import LiveSound
from slr_video.options.separate import Options
from slr_video.options.units import parse_time
from slr_video.outputs.context.regions import Regions
from slr_video.outputs.table import file_name
from slr_video.scene.background.model import UserHints
from slr_video.scene.camera.grid import Grid
from slr_video.scene.camera.levels import Levels
from slr_video.scene.camera.pictures import grey
from slr_video.scene.objects.detections import FrameDetections

# The folder of work in progress, which is removed when the result is finished.
SCRATCH = ".pieces"


@dataclass(frozen=True, eq=False)
class Setup:
    """`options.write` has the outputs of this run. `display` maps 16-bit values to 8 bits.

    If `piped`, a stream's one video goes to standard output as it is made.
    """

    folder: Path
    options: Options
    format: Format
    shape: tuple[int, int]
    frame_bytes: int
    regions: Regions
    hints: UserHints
    display: Levels = field(default_factory=Levels)
    piped: bool = False
    live_sound: LiveSound | None = None

    @cached_property
    def period(self) -> float:
        return float(1 / self.format.rate)

    @property
    def pixels(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def grid(self) -> Grid:
        return self.hints.grid(self.shape)

    def path(self, output: str) -> Path:
        return self.folder / file_name(output, self.options.format)

    def scratch(self, name: str) -> Path:
        (self.folder / SCRATCH).mkdir(exist_ok=True)
        return self.folder / SCRATCH / name

    def seconds(self, option: str) -> float:
        """The length of time that an option gives."""
        return parse_time(getattr(self.options, option), option).seconds(self.period)

    def eight_bit(self, picture: Array, *, is_difference: bool = False) -> Array:
        """16-bit data stretched over the range that it uses, so that it is not shown black."""
        levels = replace(self.display, black=0.0) if is_difference else self.display
        return levels.eight_bit(picture)

    def source_mask(self, detections: FrameDetections) -> Array:
        """The stored mask, smoothly enlarged to the source's size, as 0 and 255."""
        grid, region = self.grid, self.regions.mask
        if not detections.packed_mask:
            return np.zeros(self.shape, np.uint8)
        mask = grid.enlarged_mask(255 * detections.mask(grid.shape))
        return mask & region if region is not None else mask

    def as_source(self, picture: Array) -> Array:
        """One channel, if the source is grey."""
        return grey(picture) if self.format.grey and picture.ndim == 3 else picture
