"""The solver's parameters. Free of NumPy, so that `--help` can show their defaults at once."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from slr_video.errors import OptionError

Method = Literal["slr-imat", "ialm"]
# For `--help`. The rank's text differs from one command to the next.
PARAMETER_HELP = {
    "method": "SLR-IMAT, or the paper's baseline.",
    "alpha": "How fast the threshold falls: exp(-alpha k).",
    "beta": "The first threshold, in largest singular values.",
    "max_outer": "The most thresholds to try (M1).",
    "max_inner": "The most steps at one threshold (M2).",
    "tolerance": "Stop at this relative error (epsilon); 0 is automatic.",
}


@dataclass(frozen=True)
class SolverSettings:
    """The parameters of Algorithm 1; docs/algorithm.md maps them to the paper's symbols."""

    method: Method = "slr-imat"
    max_rank: int | None = None
    alpha: float = 0.5
    beta: float = 1.0
    max_outer: int = 200
    max_inner: int = 6
    tolerance: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise OptionError(f"method must be slr-imat or ialm, not {self.method!r}")
        for name in ("alpha", "beta"):
            if not 0 < getattr(self, name) < math.inf:
                raise OptionError(f"{name} must be above 0, not {getattr(self, name)}")
        if not 0 <= self.tolerance < 1:
            raise OptionError(f"tolerance must be at least 0 and below 1, not {self.tolerance}")
        for name, least in (("max_outer", 1), ("max_inner", 1), ("max_rank", 1), ("seed", 0)):
            value = getattr(self, name)
            if name == "max_rank" and value is None:
                continue
            if not isinstance(value, Integral) or value < least:
                label = name.replace("_", "-")
                raise OptionError(f"{label} must be a whole number from {least} up, not {value}")
