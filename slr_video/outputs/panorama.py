"""`panorama.png`: each window leaves its canvases, and they are joined at the end."""

import math
from pathlib import Path

from slr_video.media.names import natural_key
from slr_video.media.reading.images import read_image
from slr_video.media.writing.images import encode_image
from slr_video.outputs import plate
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.writers.stages import SeparatedFrame
from slr_video.scene.background.moving import canvas_pictures
from slr_video.scene.camera.mosaic import mosaic

# The most pictures that are joined, evenly spread over the input.
MOST_PICTURES = 48


class Writer(plate.Writer):
    """A fixed camera's panorama is its plate."""

    WINDOWS = math.inf

    def open_window(self, frame: SeparatedFrame) -> None:
        super().open_window(frame)
        window = frame.window
        for number, picture in enumerate(canvas_pictures(window.moving) if window.moving else ()):
            path = self.piece.folder / f"canvas-{window.first}-{number}.png"
            path.write_bytes(encode_image(picture))

    @classmethod
    def gather(cls, setup: Setup, name: str, pieces: list[tuple[Path, float]]) -> list[str]:
        files = sorted(
            (p for folder, _ in pieces for p in folder.glob("canvas-*")), key=natural_key
        )
        pictures = map(read_image, files[:: len(files) // MOST_PICTURES + 1])
        whole, left_out = mosaic(picture for picture in pictures if picture is not None)
        if whole is None:
            return super().gather(setup, name, pieces)
        setup.path(name).write_bytes(encode_image(whole))
        return [f"the panorama leaves out {left_out} views that do not overlap it"] * bool(left_out)
