"""The DETR detector (Carion and others, 2020), run from its published weights without PyTorch."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from safetensors import safe_open

from slr_video.arrays import Array
from slr_video.scene.labels.resnet import EPSILON, PREFIX, backbone

LAYERS, HEADS, WIDTH = 6, 8, 256
# Of the RGB values that it was trained on, from 0 to 1.
MEAN, DEVIATION = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32)


class Detected(NamedTuple):
    """For each of 100 queries: the probabilities of COCO's classes, and a box.

    A box is left, top, right and bottom, as shares of the picture's sides.
    """

    probabilities: Array
    boxes: Array


class Detr:
    def __init__(self, path: Path) -> None:
        with safe_open(path, "numpy") as file:
            self._backbone = backbone(file.get_tensor)
            names = [name for name in list(file.keys()) if not name.startswith(PREFIX)]
            self._weights = {name.removeprefix("model."): file.get_tensor(name) for name in names}

    def __call__(self, picture: Array) -> Detected:
        """The picture is 8-bit BGR."""
        normalised = (picture[..., ::-1] / np.float32(255) - MEAN) / DEVIATION
        planes = np.ascontiguousarray(normalised.transpose(2, 0, 1)[None])
        features = self._backbone.run(None, {"picture": planes})[0][0]
        places = _position_embedding(*features.shape[1:])
        tokens = self._linear("input_projection", features.reshape(len(features), -1).T)
        found = self._decoded(self._encoded(tokens, places), places)

        hidden = found
        for layer in range(2):
            hidden = self._linear(f"bbox_predictor.layers.{layer}", hidden).clip(min=0)
        shapes = 1 / (1 + np.exp(-self._linear("bbox_predictor.layers.2", hidden)))
        centres, halves = shapes[:, :2], shapes[:, 2:] / 2
        probabilities = _softmax(self._linear("class_labels_classifier", found))
        return Detected(probabilities, np.hstack([centres - halves, centres + halves]))

    def _encoded(self, x: Array, places: Array) -> Array:
        for layer in (f"encoder.layers.{number}" for number in range(LAYERS)):
            x = self._attend(f"{layer}.self_attn", x, places, x, places)
            x = self._feed_forward(layer, x)
        return x

    def _decoded(self, memory: Array, places: Array) -> Array:
        queries = self._weights["query_position_embeddings.weight"]
        x = np.zeros_like(queries)
        for layer in (f"decoder.layers.{number}" for number in range(LAYERS)):
            x = self._attend(f"{layer}.self_attn", x, queries, x, queries)
            x = self._attend(f"{layer}.encoder_attn", x, queries, memory, places)
            x = self._feed_forward(layer, x)
        return self._normalised("decoder.layernorm", x)

    def _attend(self, name: str, x: Array, places: Array, source: Array, sources: Array) -> Array:
        """`x` attends to `source`. `places` and `sources` are their position embeddings."""
        query = _by_head(self._linear(f"{name}.q_proj", x + places))
        key = _by_head(self._linear(f"{name}.k_proj", source + sources))
        value = _by_head(self._linear(f"{name}.v_proj", source))
        attention = _softmax(query @ key.transpose(0, 2, 1) / (WIDTH / HEADS) ** 0.5)
        mixed = (attention @ value).transpose(1, 0, 2).reshape(len(x), WIDTH)
        return self._normalised(f"{name}_layer_norm", x + self._linear(f"{name}.out_proj", mixed))

    def _feed_forward(self, layer: str, x: Array) -> Array:
        hidden = self._linear(f"{layer}.fc1", x).clip(min=0)
        return self._normalised(
            f"{layer}.final_layer_norm", x + self._linear(f"{layer}.fc2", hidden)
        )

    def _linear(self, name: str, x: Array) -> Array:
        matrix = self._weights[f"{name}.weight"]
        return x @ matrix.reshape(len(matrix), -1).T + self._weights[f"{name}.bias"]

    def _normalised(self, name: str, x: Array) -> Array:
        x = (x - x.mean(-1, keepdims=True)) / np.sqrt(x.var(-1, keepdims=True) + EPSILON)
        return x * self._weights[f"{name}.weight"] + self._weights[f"{name}.bias"]


def _by_head(x: Array) -> Array:
    return x.reshape(len(x), HEADS, -1).transpose(1, 0, 2)


def _softmax(x: Array) -> Array:
    powers = np.exp(x - x.max(-1, keepdims=True))
    return powers / powers.sum(-1, keepdims=True)


def _position_embedding(rows: int, columns: int) -> Array:
    """Sines and cosines of each token's row, and then of its column."""
    frequencies = 10_000 ** -np.linspace(0, 1, WIDTH // 4, endpoint=False)
    halves = []
    for index, count in zip(np.indices((rows, columns)), (rows, columns), strict=True):
        angles = 2 * np.pi * (index.reshape(-1, 1) + 1) / count * frequencies
        halves.append(np.dstack([np.sin(angles), np.cos(angles)]).reshape(rows * columns, -1))
    return np.hstack(halves).astype(np.float32)
