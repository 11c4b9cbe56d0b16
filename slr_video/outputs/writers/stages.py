"""The two kinds of output. A module of `outputs/` defines `Writer`, a subclass of one of them."""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import ClassVar, TypeVar

from slr_video.arrays import Array
from slr_video.outputs.context.recording import Recording
from slr_video.outputs.context.setup import Setup
from slr_video.scene.background.windows import Window
from slr_video.scene.foreground.colours import Outline, unmixed
from slr_video.scene.objects.summaries import FrameResult
from slr_video.scene.separator import Separation

T = TypeVar("T")


@dataclass(frozen=True)
class Piece:
    """A run of frames that one process separates. `folder` is for what it leaves to `gather`.

    `origin` is the time of the input's first frame, or None if the piece is the whole input.
    """

    folder: Path
    origin: float | None = None
    opens_window: bool = True
    live: bool = False


@dataclass(frozen=True, eq=False)
class SeparatedFrame:
    window: Window
    separation: Separation
    region: Array | None

    @property
    def pixels(self) -> Array:
        return self.separation.frame.pixels

    @cached_property
    def mask(self) -> Array:
        """At source size, and cut to the user's regions."""
        mask = self.separation.mask
        return mask if self.region is None else mask & self.region

    @cached_property
    def alpha(self) -> Array:
        """The same, with soft edges."""
        alpha = self.separation.alpha
        return alpha if self.region is None else alpha & self.region

    @cached_property
    def outline(self) -> Outline:
        return unmixed(self.pixels, self.separation.background, self.alpha)


class FrameOutput:
    """Made from backgrounds and masks, while the frames are separated, and so in any process."""

    # If set, it looks only at the first frame of each of so many windows.
    WINDOWS: ClassVar[float | None] = None

    def __init__(self, setup: Setup, name: str, piece: Piece) -> None:
        self.setup, self.name, self.piece = setup, name, piece

    def add(self, frame: SeparatedFrame) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Complete the piece's files."""

    def release(self) -> None:
        """Let go of open files, whether or not they are complete."""

    @classmethod
    def gather(cls, setup: Setup, name: str, pieces: list[tuple[Path, float]]) -> list[str]:
        """Make the output from each piece's folder and start in a video. Returns warnings."""
        return []


class ResultOutput:
    """Made from objects and events, which come quickly from the stored analysis."""

    # Whether the report should count the events.
    OF_EVENTS: ClassVar[bool] = True
    # Whether it reads the input again, as cannot be done with a stream.
    NEEDS_FILE: ClassVar[bool] = False
    # Whether it asks for the pictures of frames with objects, or of all frames, as they are added.
    NEEDS_PICTURES: ClassVar[bool] = False
    NEEDS_EMPTY_PICTURES: ClassVar[bool] = False

    def __init__(self, recording: Recording, name: str) -> None:
        self.recording, self.setup = recording, recording.setup
        self.path = self.setup.path(name)

    def add(self, result: FrameResult) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Complete the files."""

    def release(self) -> None:
        """Let go of open files, whether or not they are complete."""


def writers_of(names: tuple[str, ...], kind: type[T]) -> dict[str, type[T]]:
    """The classes that write those of the named outputs which are of this kind."""
    modules = {name: import_module(f"slr_video.outputs.{name.replace('-', '_')}") for name in names}
    return {name: m.Writer for name, m in modules.items() if issubclass(m.Writer, kind)}
