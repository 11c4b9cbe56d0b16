"""The learned outlier rule: a small U-Net, run only around what differs. See docs/model.md."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.errors import SlrVideoError
from slr_video.scene.camera.grid import SQUARE, Box, pad
from slr_video.scene.outliers.features import features
from slr_video.scene.outliers.noise import Noise

WEIGHTS = Path(__file__).with_name("network.onnx")
# The network's coarsest level has one value for each square of this side.
TILE = 16
# A tile is searched if it holds 3 x 3 pixels that are, on average, this many deviations off.
LEAST_DISTANCE = 2.5


def checksum_file(weights: Path) -> Path:
    return weights.with_suffix(".sha256")


@cache
def read_weights() -> bytes:
    """A changed byte would still load, and give wrong masks in silence."""
    try:
        weights, expected = WEIGHTS.read_bytes(), checksum_file(WEIGHTS).read_bytes().strip()
        if hashlib.sha256(weights).hexdigest().encode() == expected:
            return weights
        cause = "are corrupt"
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
    raise SlrVideoError(
        f"the network's weights in {WEIGHTS.parent} {cause}; "
        "install slr-video again, or use --detector threshold"
    )


@cache
def _session() -> Any:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # Cores are filled by processes, and nearly every call has another shape.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = options.enable_cpu_mem_arena = False
    return onnxruntime.InferenceSession(read_weights(), options, ["CPUExecutionProvider"])


def log_odds(frame: Array, background: Array, noise: Noise) -> Array:
    """Each pixel's log odds of being foreground; minus infinity where nothing differs."""
    found = np.full(frame.shape[:2], -np.inf, np.float32)
    for box in _changed_boxes(noise.distance(frame - background)):
        found[box] = _infer(frame, background, noise, box)
    return found


def _infer(frame: Array, background: Array, noise: Noise, box: Box) -> Array:
    height, width = frame[box].shape[:2]
    shape = height + -height % TILE, width + -width % TILE

    def cropped(picture: Array) -> Array:
        return pad(picture[box], shape)

    planes = features(cropped(frame), cropped(background), noise.mapped(cropped))
    logits: Array = _session().run(None, {"planes": planes[None]})[0]
    return logits[0, 0, :height, :width]


def _changed_boxes(distance: Array) -> list[Box]:
    """Boxes of whole tiles, none overlapping, around all that differs and a tile of context."""
    changed = cv2.compare(cv2.blur(distance, (3, 3)), LEAST_DISTANCE, cv2.CMP_GT)
    tiles = cv2.dilate(changed, np.ones((TILE, TILE), np.uint8), anchor=(0, 0))[::TILE, ::TILE]
    tiles = cv2.dilate(tiles, SQUARE)
    while True:
        covered, boxes = cv2.countNonZero(tiles), []
        stats = cv2.connectedComponentsWithStats(tiles, connectivity=4)[2]
        for x, y, width, height, _ in stats[1:].tolist():
            tiles[y : y + height, x : x + width] = 255
            boxes.append(np.s_[y * TILE : (y + height) * TILE, x * TILE : (x + width) * TILE])
        if cv2.countNonZero(tiles) == covered:
            return boxes
