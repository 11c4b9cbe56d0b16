"""What a set of outputs needs of the pipeline, worked out once."""

from dataclasses import dataclass

from slr_video.options.separate import Options
from slr_video.outputs.writers.stages import FrameOutput, ResultOutput, writers_of


@dataclass(frozen=True)
class Needs:
    """
    Attributes:
        separated_frames: backgrounds or masks at source size, while frames are separated.
        windows: if those are only of the first frame of each of so many windows, how many.
        busy_pictures: the source's pictures of frames with objects, as they are tracked.
        all_pictures: those of empty frames too.
        cut_from_file: the outputs that read the input again, as cannot be done with a stream.
    """

    separated_frames: bool
    windows: float | None
    busy_pictures: bool
    all_pictures: bool
    cut_from_file: tuple[str, ...]

    @classmethod
    def of(cls, options: Options) -> "Needs":
        names = options.write
        of_frames = writers_of(names, FrameOutput).values()
        of_results = writers_of(names, ResultOutput)
        windows = [kind.WINDOWS for kind in of_frames if kind.WINDOWS is not None]
        return cls(
            separated_frames=bool(of_frames),
            windows=max(windows) if windows and len(windows) == len(of_frames) else None,
            busy_pictures=options.labels
            or any(kind.NEEDS_PICTURES for kind in of_results.values()),
            all_pictures=any(kind.NEEDS_EMPTY_PICTURES for kind in of_results.values()),
            cut_from_file=tuple(name for name, kind in of_results.items() if kind.NEEDS_FILE),
        )

    @property
    def source_pictures(self) -> bool:
        return self.separated_frames or self.busy_pictures
