"""The options of `separate`, checked before work starts."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from numbers import Integral
from typing import Any, Literal, get_args

from slr_video.errors import OptionError
from slr_video.options.units import (
    Time,
    names_a_picture,
    parse_area,
    parse_clock,
    parse_shape,
    parse_time,
    parse_zone,
)
from slr_video.scene.settings import STILLS_RATE, SceneSettings, check_rate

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
    """Everything that decides what a result folder holds.

    `write` has names that `outputs.table.output_names` has checked.
    """

    write: tuple[str, ...] = ("background", "foreground", "plate", "preview")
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
    clock: str = "auto"
    zone: tuple[str, ...] = ()
    insecure: bool = False
    backdrop: str = "black"
    scene: SceneSettings = field(default_factory=SceneSettings)

    def __post_init__(self) -> None:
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
        parse_clock(self.clock)
        names = [parse_zone(text)[0] for text in self.zone]
        if twice := [name for name in names if names.count(name) > 1]:
            raise OptionError(f"the zone name {twice[0]!r} is used twice")
        self.region_images()

    @property
    def zones(self) -> dict[str, str]:
        return dict(map(parse_zone, self.zone))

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
        """The mask images among `roi`, `ignore` and `zone`."""
        groups = ("roi", self.roi), ("ignore", self.ignore), ("zone", self.zones.values())
        return [t for option, texts in groups for t in texts if not parse_shape(t, option)]

    def with_images(self, rename: Callable[[str], str]) -> "Options":
        """The same options, with another name for each picture that they name."""
        names = {name: rename(name) for name in self.region_images()}
        return replace(
            self,
            roi=tuple(names.get(text, text) for text in self.roi),
            ignore=tuple(names.get(text, text) for text in self.ignore),
            zone=tuple(f"{name}={names.get(text, text)}" for name, text in self.zones.items()),
            background=self.background and rename(self.background),
            backdrop=rename(self.backdrop) if names_a_picture(self.backdrop) else self.backdrop,
        )

    def flat(self) -> dict[str, Any]:
        """As the report shows them: one level, under the names of the keyword arguments."""
        values = asdict(self)
        values |= {"fps": self.fps or STILLS_RATE, "fps_given": self.fps is not None}
        values |= values.pop("scene")
        values |= values.pop("solver")
        return {key: list(v) if isinstance(v, tuple) else v for key, v in values.items()}
