"""The options of `separate`: each is declared here, and checked before work starts."""

import os
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from numbers import Integral
from typing import Any, Literal, get_args

from slr_video.errors import OptionError
from slr_video.options.declaration import Scope, declarations, option
from slr_video.options.regions import as_regions, as_texts, as_zones
from slr_video.options.units import (
    Time,
    names_a_picture,
    parse_area,
    parse_clock,
    parse_scale,
    parse_scope,
    parse_shape,
    parse_time,
    parse_zone,
)
from slr_video.scene.settings import (
    FILE_WINDOW,
    LABELS,
    MAX_RANK,
    STILLS_RATE,
    STREAM_WINDOW,
    Camera,
    Detector,
    SceneSettings,
    check_rate,
)
from slr_video.solver.settings import PARAMETER_HELP, Method, SolverSettings

VideoFormat = Literal["h264", "ffv1", "png"]
# Times that differ by less than a timecode can say are equal.
SLACK = 5e-4

MODEL, PART, EVENTS, BATCH = "Separation", "Part of the input", "Events", "Many inputs"
SOLVER = "The solver"
OBJECTS = "Objects"
TIME = "12.5s, 2m, 1h, HH:MM:SS.mmm or a frame number"
REGION = (
    "X,Y,WIDTH,HEIGHT, a polygon X,Y,X,Y,X,Y... or a mask image; repeatable. "
    "CAMERA:X,Y... is for one camera"
)


def _time(default: str | None, scope: Scope, help: str, panel: str) -> Any:
    return option(default, scope, help, panel, metavar="TIME", convert=str)


def _regions(help: str) -> Any:
    more = {"metavar": "REGION", "convert": as_regions, "is_path": True}
    return option((), "outputs", f"{help}: {REGION}.", PART, **more)


def _path(
    default: str | None, scope: Scope, help: str, panel: str | None = None, **more: Any
) -> Any:
    return option(default, scope, help, panel, convert=os.fspath, is_path=True, **more)


def _solver(name: str) -> Any:
    return option(getattr(SolverSettings, name), "analysis", PARAMETER_HELP[name], SOLVER)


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
    """`write` has names that `outputs.table.outputs_for` has checked."""

    output: str = _path(
        "separated",
        "run",
        "Results go to DIR/<input stem>/. FILE.mp4, or - for a pipe, gets one video.",
        metavar="DIR|FILE",
        short="-o",
    )
    write: tuple[str, ...] = option(
        ("background", "foreground", "plate", "preview"),
        "outputs",
        "Any of the names above; the first four by default.",
        metavar="A,B,C",
    )
    format: VideoFormat = option("h264", "outputs", "For videos; ffv1 and png are lossless.")
    backdrop: str = _path(
        "black",
        "outputs",
        "Behind the foreground: green or any colour, a picture, or blur.",
        metavar="WHAT",
    )
    overwrite: bool = option(False, "run", "Make this tool's earlier result anew.")
    json: bool = option(False, "command", "Print one line of JSON per input to stdout.")
    quiet: bool = option(False, "command", "Print only errors, damage and the JSON.", short="-q")
    sensitivity: float = option(
        SceneSettings.sensitivity,
        "analysis",
        "From 0.1 to 10. Higher finds fainter objects, and more noise.",
        MODEL,
    )
    window: int | None = option(
        None,
        "analysis",
        f"Frames per background model: {FILE_WINDOW}, or up to {STREAM_WINDOW} on a stream.",
        MODEL,
    )
    start: str | None = _time(None, "analysis", f"Begin here: {TIME}.", PART)
    end: str | None = _time(None, "analysis", f"Stop here: {TIME}.", PART)
    fps: float | None = option(
        None,
        "analysis",
        "The rate of stills (25), and of video with no or absurd timestamps.",
        PART,
    )
    roi: tuple[str, ...] = _regions("Look only here")
    ignore: tuple[str, ...] = _regions("Never look here")
    # A cat at the far end of a garden. It changes the analysis only through the working size.
    min_area: str = option(
        "0.02%",
        "outputs",
        "The least that must move, in pixels or % of the picture.",
        EVENTS,
        metavar="AREA",
        convert=str,
    )
    min_duration: str = _time("0.3s", "outputs", "Drop shorter events.", EVENTS)
    merge_gap: str = _time("1s", "outputs", "Join events no further apart than this.", EVENTS)
    reconnect: str = _time(
        "60s", "outputs", "How long to keep trying a camera that has dropped out.", PART
    )
    insecure: bool = option(
        False, "run", "Accept a camera whose certificate cannot be verified.", PART
    )
    jobs: int | None = option(
        None, "run", "Processes to use; one for each core by default.", BATCH, short="-j"
    )
    before: str = _time("1s", "outputs", "What a clip holds before its event.", EVENTS)
    after: str = _time("1s", "outputs", "What a clip holds after its event.", EVENTS)
    background: str | None = _path(
        None, "analysis", "A picture of the empty scene.", MODEL, metavar="IMAGE"
    )
    join: bool = option(
        False, "analysis", "The inputs, in clock or name order, are one recording.", BATCH
    )
    camera: Camera = option(
        SceneSettings.camera, "analysis", "Whether it pans, zooms or is held in the hand.", MODEL
    )
    detector: Detector = option(
        SceneSettings.detector,
        "analysis",
        "What marks objects; threshold has no learned weights.",
        MODEL,
    )
    track: int | None = option(
        None, "analysis", "Which video track to read, counted from 1.", PART, metavar="N"
    )
    clock: str = option(
        "auto",
        "outputs",
        "The first frame's date and time, like 2026-01-02T03:15:00. "
        "auto takes it from the file's name or metadata.",
        EVENTS,
        metavar="auto|none|TIME",
        convert=str,
    )
    zone: tuple[str, ...] = option(
        (),
        "outputs",
        "Label what enters this region; repeatable.",
        EVENTS,
        metavar="NAME=REGION",
        convert=as_zones,
    )
    labels: bool = option(
        False, "outputs", "Say if each is a person, vehicle or animal. Downloads a model.", OBJECTS
    )
    only: tuple[str, ...] = option(
        (),
        "outputs",
        "Leave out what is recognised as something else. What is unsure stays.",
        OBJECTS,
        metavar="person,vehicle,animal",
        convert=as_texts,
    )
    label_model: str | None = _path(
        None, "run", "The label model's file, in place of a download.", OBJECTS, metavar="PATH"
    )
    scale: str | None = option(
        None,
        "outputs",
        "For distance and speed in metres: metres to a pixel, or like 250px=1m.",
        OBJECTS,
        metavar="METRES",
        convert=str,
    )
    config: str | None = option(
        None, "run", "TOML whose keys are the long flags.", metavar="FILE", convert=os.fspath
    )
    recursive: bool = option(False, "command", "Look in folders within folders.", BATCH, short="-r")
    files_from: str | None = _path(
        None, "command", "A list of paths, one to a line; - for stdin.", BATCH, metavar="FILE"
    )
    scheduler: str | None = option(
        None, "command", "Run on this Dask scheduler's workers.", BATCH, metavar="ADDRESS"
    )
    method: Method = _solver("method")
    max_rank: int | None = option(
        None, "analysis", f"The most lighting components; {MAX_RANK} by default.", SOLVER
    )
    alpha: float = _solver("alpha")
    beta: float = _solver("beta")
    max_outer: int = _solver("max_outer")
    max_inner: int = _solver("max_inner")
    tolerance: float = _solver("tolerance")

    def __post_init__(self) -> None:
        if self.format not in get_args(VideoFormat):
            raise OptionError(f"format must be h264, ffv1 or png, not {self.format!r}")
        if self.jobs is not None and self.jobs < 1:
            raise OptionError(f"jobs must be 1 or more, not {self.jobs}")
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
        if self.scale is not None:
            parse_scale(self.scale)
        object.__setattr__(self, "only", _label_names(self.only))
        object.__setattr__(self, "labels", bool(self.labels or self.only or self.label_model))
        zones = dict.fromkeys(map(parse_zone, self.zone))
        names = [(name, parse_scope(text)[0]) for name, text in zones]
        if twice := [name for name in names if names.count(name) > 1]:
            raise OptionError(f"the zone name {twice[0][0]!r} is used twice")
        # Each checks its own values as it is made.
        self.region_images()
        _ = self.scene

    @cached_property
    def scene(self) -> SceneSettings:
        solver = SolverSettings(**self._values_for(SolverSettings))
        return SceneSettings(solver=solver, **self._values_for(SceneSettings))

    def _values_for(self, settings: type) -> dict[str, Any]:
        return {
            own.name: getattr(self, own.name) for own in fields(settings) if own.name in OPTIONS
        }

    @property
    def uses_clocks(self) -> bool:
        return self.clock.lower() != "none"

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
        return [text for option, _, text in self._regions() if not parse_shape(text, option)]

    @property
    def cameras(self) -> set[str]:
        """Those that have regions of their own."""
        return {camera for _, camera, _ in self._regions() if camera}

    def _regions(self) -> list[tuple[str, str | None, str]]:
        """Each one's option, its camera if it names one, and its text."""
        zones = [parse_zone(text)[1] for text in self.zone]
        groups = ("roi", self.roi), ("ignore", self.ignore), ("zone", zones)
        return [(option, *parse_scope(text)) for option, texts in groups for text in texts]

    def for_camera(self, names: Collection[str]) -> "Options":
        """With only the regions that are for every camera, or for one with any of these names."""

        def own(texts: Iterable[str]) -> tuple[str, ...]:
            scoped = map(parse_scope, texts)
            return tuple(dict.fromkeys(text for camera, text in scoped if camera in (None, *names)))

        zones = (f"{n}={text}" for n, given in map(parse_zone, self.zone) for text in own([given]))
        return replace(
            self, roi=own(self.roi), ignore=own(self.ignore), zone=tuple(dict.fromkeys(zones))
        )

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
        """As the report shows them: those that decide what a result holds."""
        values = {name: getattr(self, name) for name in names_in("analysis", "outputs")}
        values |= {"fps": self.fps or STILLS_RATE, "fps_given": self.fps is not None}
        values["seed"] = self.scene.solver.seed
        return {key: list(v) if isinstance(v, tuple) else v for key, v in values.items()}


def _label_names(given: Iterable[str]) -> tuple[str, ...]:
    names = {name.strip().lower() for group in given for name in group.split(",")} - {""}
    if wrong := sorted(names - set(LABELS)):
        raise OptionError(f"only takes {', '.join(LABELS)}; not {', '.join(wrong)}")
    return tuple(name for name in LABELS if name in names)


OPTIONS = declarations(Options)


def names_in(*scopes: Scope) -> list[str]:
    return [name for name, declared in OPTIONS.items() if declared.scope in scopes]
