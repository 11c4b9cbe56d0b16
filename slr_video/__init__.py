"""Split video into background and foreground, with SLR-IMAT robust PCA."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from slr_video.errors import InputError, OptionError, OutputError, SlrVideoError
from slr_video.version import __version__

# onnxruntime reads this as it loads. Without it, it stores a device id and starts an uploader.
# Every script, test and worker imports this package before it imports onnxruntime.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

if TYPE_CHECKING:
    from slr_video.jobs.api import separate
    from slr_video.jobs.subtractor import Subtractor
    from slr_video.scene.frames import Separated, iter_separated
    from slr_video.solver.decompose import decompose
    from slr_video.solver.result import Decomposition

__all__ = [
    "Decomposition",
    "InputError",
    "OptionError",
    "OutputError",
    "Separated",
    "SlrVideoError",
    "Subtractor",
    "__version__",
    "decompose",
    "iter_separated",
    "separate",
]

# Imported on first use, so that `--help` loads no NumPy and `decompose` no OpenCV.
_HOMES = {
    "Decomposition": "solver.result",
    "Separated": "scene.frames",
    "Subtractor": "jobs.subtractor",
    "decompose": "solver.decompose",
    "iter_separated": "scene.frames",
    "separate": "jobs.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
