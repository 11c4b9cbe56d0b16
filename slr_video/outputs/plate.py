"""`background.png`: one still of the empty scene."""

import shutil
from pathlib import Path
from typing import ClassVar

from slr_video.media.writing.images import encode_image
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.writers.stages import FrameOutput, SeparatedFrame
from slr_video.scene.background.backdrop import plate

PLATE = "plate.png"
# The second window still holds samples of the first, so it has seen the most of the start.
PLATE_WINDOWS = 2


class Writer(FrameOutput):
    WINDOWS: ClassVar[float | None] = PLATE_WINDOWS
    _seen = -1

    def add(self, frame: SeparatedFrame) -> None:
        if self.piece.opens_window and self._seen != frame.window.index:
            self._seen = frame.window.index
            self.open_window(frame)

    def open_window(self, frame: SeparatedFrame) -> None:
        if (window := frame.window).index < PLATE_WINDOWS:
            picture = frame.separation.background if window.moving else plate(window.model)
            (self.piece.folder / PLATE).write_bytes(encode_image(self.setup.as_source(picture)))

    @classmethod
    def gather(cls, setup: Setup, name: str, pieces: list[tuple[Path, float]]) -> list[str]:
        plates = [folder / PLATE for folder, _ in pieces if (folder / PLATE).exists()]
        if not plates:
            return [f"there is no {name}: the first frames could not be read"]
        shutil.copyfile(plates[-1], setup.path(name))
        return []
