"""DETR's backbone, a ResNet-50, built from its weights as an ONNX graph."""

from collections.abc import Callable
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from slr_video.arrays import Array
from slr_video.scene.weights import new_session

PREFIX = "model.backbone.conv_encoder.model."
# The bottleneck blocks in each stage.
BLOCKS = (3, 4, 6, 3)
EPSILON = 1e-5
OPSET, IR_VERSION = 17, 8

Weights = Callable[[str], Array]


def backbone(weights: Weights) -> Any:
    """A session from `picture`, (1, 3, height, width), to features at a 32nd of that size."""
    graph = _Graph(weights)
    x = graph.node("Relu", graph.convolution("picture", "conv1", "bn1", stride=2))
    x = graph.node("MaxPool", x, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)
    for stage, count in enumerate(BLOCKS, 1):
        for block in range(count):
            x = graph.bottleneck(x, stage, block)
    return new_session(graph.serialised(x))


class _Graph:
    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._model = helper.make_model(
            helper.make_graph([], "backbone", [], []),
            opset_imports=[helper.make_opsetid("", OPSET)],
            ir_version=IR_VERSION,
        )
        self._graph = self._model.graph

    def node(self, operator: str, *inputs: str, **attributes: Any) -> str:
        output = f"node{len(self._graph.node)}"
        self._graph.node.append(helper.make_node(operator, inputs, [output], **attributes))
        return output

    def convolution(self, x: str, name: str, norm: str, stride: int = 1) -> str:
        """With the batch normalisation that follows it folded in."""
        gain, shift, mean, variance = (
            self._weights(f"{PREFIX}{norm}.{part}")
            for part in ("weight", "bias", "running_mean", "running_var")
        )
        gain = gain / np.sqrt(variance + EPSILON)
        kernel = self._weights(f"{PREFIX}{name}.weight") * gain[:, None, None, None]
        constants = {f"{name}.kernel": kernel, f"{name}.bias": shift - mean * gain}
        for key, values in constants.items():
            self._graph.initializer.append(numpy_helper.from_array(values, key))
        pads = [kernel.shape[-1] // 2] * 4
        return self.node("Conv", x, *constants, strides=[stride, stride], pads=pads)

    def bottleneck(self, x: str, stage: int, block: int) -> str:
        name, stride = f"layer{stage}.{block}", 2 if stage > 1 and block == 0 else 1
        y = self.node("Relu", self.convolution(x, f"{name}.conv1", f"{name}.bn1"))
        y = self.node("Relu", self.convolution(y, f"{name}.conv2", f"{name}.bn2", stride))
        y = self.convolution(y, f"{name}.conv3", f"{name}.bn3")
        if block == 0:
            x = self.convolution(x, f"{name}.downsample.0", f"{name}.downsample.1", stride)
        return self.node("Relu", self.node("Add", x, y))

    def serialised(self, output: str) -> bytes:
        real, shape = onnx.TensorProto.FLOAT, (1, 3, "height", "width")
        self._graph.input.append(helper.make_tensor_value_info("picture", real, shape))
        self._graph.output.append(helper.make_tensor_value_info(output, real, None))
        data = bytes(self._model.SerializeToString())
        del self._graph, self._model
        return data
