"""Outputs that have a picture for each frame: a video, or a folder of PNG files."""

from collections.abc import Callable
from pathlib import Path

from slr_video.arrays import Array
from slr_video.media.writing.containers import join_videos
from slr_video.media.writing.images import encode_image
from slr_video.media.writing.writers import PictureWriter, PngWriter, VideoWriter
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.writers.stages import FrameOutput, Piece, SeparatedFrame


def open_pictures(
    setup: Setup, path: Path, piece: Piece, encode: Callable[[Array], bytes] = encode_image
) -> PictureWriter:
    if path.suffix == ".png":
        return PngWriter(path.parent, encode, live=piece.live)
    path = path if piece.origin is None else piece.folder / path.name
    if not piece.live:
        return VideoWriter(path, setup.format, piece.origin)
    sound = setup.live_sound.queues.get(path.name) if setup.live_sound else None
    if setup.piped:
        return VideoWriter(path, setup.format, piped=True, sound=sound)
    return VideoWriter(path, setup.format, live_draft=setup.scratch(path.name), sound=sound)


class PictureOutput(FrameOutput):
    """A subclass gives `picture`."""

    def __init__(self, setup: Setup, name: str, piece: Piece) -> None:
        super().__init__(setup, name, piece)
        self._file = open_pictures(setup, setup.path(name), piece, self.encode)

    def picture(self, frame: SeparatedFrame) -> Array:
        raise NotImplementedError

    def encode(self, picture: Array) -> bytes:
        """As a PNG file."""
        return encode_image(picture)

    def in_format(self, picture: Array, *, is_difference: bool = False) -> Array:
        """In 8 bits for H.264, and otherwise with the source's depth and channels."""
        if self.setup.options.format == "h264":
            return self.setup.eight_bit(picture, is_difference=is_difference)
        return self.setup.as_source(picture)

    def add(self, frame: SeparatedFrame) -> None:
        source = frame.separation.frame
        self._file.write(self.picture(frame), source.seconds, source.name)

    def finish(self) -> None:
        self._file.close()

    def release(self) -> None:
        self._file.close(finish=False)

    @classmethod
    def gather(cls, setup: Setup, name: str, pieces: list[tuple[Path, float]]) -> list[str]:
        path = setup.path(name)
        parts = [(folder / path.name, seconds) for folder, seconds in pieces]
        if parts[0][0].exists():
            join_videos(parts, path, setup.format)
        return []
