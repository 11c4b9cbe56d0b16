"""The options of `separate`, checked before work starts. Free of NumPy, for a quick `--help`."""

from dataclasses import asdict, dataclass, field
from numbers import Integral
from typing import Any, Literal, get_args

from slr_video.errors import OptionError
from slr_video.jobs.units import Time, parse_area, parse_shape, parse_time
from slr_video.scene.settings import STILLS_RATE, SceneSettings, check_rate

OUTPUTS = (
    *("background", "foreground", "plate", "preview"),
    *("masks", "mask-video", "residual", "overlay", "events"),
    *("objects", "tracks", "clips", "cutout", "review", "panorama"),
)
VideoFormat = Literal["h264", "ffv1", "png"]
OUTPUT_FOLDER = "separated"
# Times that differ by less than a timecode can say are equal.
SLACK = 5e-4


@dataclass(frozen=True)
class Span:
    """The frames to separate. A frame number includes its frame; an end time is exclusive."""

    start: Time | None = None
    end: Time | None = None

    def begun(self, position: int, seconds: float) -> bool:
        start = self.start
        return start is None or (position if start.in_frames else seconds + SLACK) >= start.value

    def over(self, position: int, seconds: float) -> bool:
        if self.end is None:
            return False
        return (
            position > self.end.value if self.end.in_frames else seconds + SLACK >= self.end.value
        )


@dataclass(frozen=True)
class Options:
    """Everything that decides what a result folder holds."""

    write: tuple[str, ...] = OUTPUTS[:4]
    format: VideoFormat = "h264"
    start: str | None = None
    end: str | None = None
    fps: float | None = None
    roi: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    # A cat at the far end of a garden.
    min_area: str = "0.02%"
    min_duration: str = "0.3s"
    merge_gap: str = "1s"
    reconnect: str = "60s"
    before: str = "1s"
    after: str = "1s"
    background: str | None = None
    join: bool = False
    track: int | None = None
    scene: SceneSettings = field(default_factory=SceneSettings)

    def __post_init__(self) -> None:
        names = {name.strip().lower() for group in self.write for name in group.split(",")} - {""}
        if not names or not names <= set(OUTPUTS):
            wrong = ", ".join(sorted(names - set(OUTPUTS))) or "nothing"
            raise OptionError(f"write takes {', '.join(OUTPUTS)}; not {wrong}")
        object.__setattr__(self, "write", tuple(name for name in OUTPUTS if name in names))
        if self.format not in get_args(VideoFormat):
            raise OptionError(f"format must be h264, ffv1 or png, not {self.format!r}")
        check_rate(STILLS_RATE if self.fps is None else self.fps)
        if self.track is not None and not (isinstance(self.track, Integral) and self.track >= 1):
            raise OptionError(f"track must be a whole number from 1 up, not {self.track}")
        start, end = self.span.start or Time(0, in_frames=False), self.span.end
        if end and end.value <= (start.value if end.in_frames == start.in_frames else 0):
            raise OptionError(f"end ({self.end}) must come after start ({self.start or 0})")
        parse_area(self.min_area, 1)
        for name in ("min_duration", "merge_gap", "reconnect", "before", "after"):
            parse_time(getattr(self, name), name.replace("_", "-"))
        self.region_images()

    @property
    def span(self) -> Span:
        return Span(
            None if self.start is None else parse_time(self.start, "start"),
            None if self.end is None else parse_time(self.end, "end"),
        )

    @property
    def reconnect_seconds(self) -> float:
        """A camera that is gone sends no frames to count, so a bare number is seconds here."""
        return parse_time(self.reconnect, "reconnect").value

    def region_images(self) -> list[str]:
        """The mask images among `roi` and `ignore`."""
        groups = (("roi", self.roi), ("ignore", self.ignore))
        return [t for option, texts in groups for t in texts if not parse_shape(t, option)]

    def flat(self) -> dict[str, Any]:
        """As the report shows them: one level, under the names of the keyword arguments."""
        values = asdict(self)
        values |= {"fps": self.fps or STILLS_RATE, "fps_given": self.fps is not None}
        values |= values.pop("scene")
        values |= values.pop("solver")
        return {key: list(v) if isinstance(v, tuple) else v for key, v in values.items()}
