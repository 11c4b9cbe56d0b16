"""The networks' weights, which ship in the package. See docs/model.md."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args

from slr_video.errors import SlrVideoError

FOLDER = Path(__file__).parent
Name = Literal["frame", "samples", "matte"]


def checksum_file(weights: Path) -> Path:
    return weights.with_suffix(".sha256")


@cache
def read_weights(name: Name) -> bytes:
    """A changed byte would still load, and give wrong masks in silence."""
    path = FOLDER / f"{name}.onnx"
    try:
        weights, expected = path.read_bytes(), checksum_file(path).read_bytes().strip()
        if hashlib.sha256(weights).hexdigest().encode() == expected:
            return weights
        cause = "are corrupt"
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
    raise SlrVideoError(
        f"the network's weights in {FOLDER} {cause}; "
        "install slr-video again, or use --detector threshold"
    )


def weights_digest() -> str:
    """Of all the networks together. Raises SlrVideoError if one is damaged."""
    return hashlib.sha256(b"".join(map(read_weights, get_args(Name)))).hexdigest()


@cache
def session(name: Name) -> Any:
    return new_session(read_weights(name))


def new_session(model: bytes) -> Any:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # Cores are filled by processes, and nearly every call has another shape.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = options.enable_cpu_mem_arena = False
    return onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
