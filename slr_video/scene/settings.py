"""What a user may set about separation. Free of NumPy, so that `--help` is quick."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import Literal, get_args

from slr_video.errors import OptionError
from slr_video.solver.settings import SolverSettings

Camera = Literal["auto", "fixed", "moving"]
Detector = Literal["network", "threshold"]

LABELS = ("person", "vehicle", "animal")
FEWEST_FRAMES = 5
# Frames per background model when the input can be read twice, and when it must be held in memory.
FILE_WINDOW = 3000
STREAM_WINDOW = 100
# Enough for the hard shadows that come and go under drifting cloud; each costs a small picture.
MAX_RANK = 12
# Enough for a matte object lit from any side. More components start to keep the cast shadows.
LIGHTING_RANK = 6
# The solver's, for pictures: far below one level of 8 bits.
TOLERANCE = 1e-3
SENSITIVITY_RANGE = (0.1, 10.0)
# Frames a second, for pictures that carry no times.
STILLS_RATE = 25.0


def check_rate(fps: float) -> None:
    if not 0.001 <= fps <= 1000:
        raise OptionError(f"fps must be from 0.001 to 1000, not {fps}")


@dataclass(frozen=True)
class SceneSettings:
    """`window` is in frames; None leaves it to the kind of input."""

    sensitivity: float = 1.0
    window: int | None = None
    solver: SolverSettings = field(default_factory=SolverSettings)
    camera: Camera = "auto"
    detector: Detector = "network"

    def __post_init__(self) -> None:
        if self.camera not in get_args(Camera):
            raise OptionError(f"camera must be auto, fixed or moving, not {self.camera!r}")
        if self.detector not in get_args(Detector):
            raise OptionError(f"detector must be network or threshold, not {self.detector!r}")
        low, high = SENSITIVITY_RANGE
        if not low <= self.sensitivity <= high:
            raise OptionError(f"sensitivity must be from {low} to {high:g}, not {self.sensitivity}")
        if self.window is not None and not (
            isinstance(self.window, Integral) and self.window >= FEWEST_FRAMES
        ):
            raise OptionError(f"window must be {FEWEST_FRAMES} frames or more, not {self.window}")
