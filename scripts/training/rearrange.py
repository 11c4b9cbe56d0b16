"""Rearranging the exported network so that onnxruntime computes the same sums sooner.

It keeps channels in blocks of eight, and is slow to convert a large picture to and from those.
"""

import numpy as np
import onnx
from onnx import helper, numpy_helper

from slr_video.arrays import Array


def rearranged(exported: onnx.ModelProto) -> onnx.ModelProto:
    """The network from (batch, height, planes, width) to values in (batch, height, width) order.

    `exported` has its planes first. It starts with a 2 x 2 convolution of stride 2, and ends with
    a 3 x 3 convolution, a 1 x 1 convolution and a pixel shuffle.
    """
    model = onnx.ModelProto()
    model.CopyFrom(exported)
    graph = model.graph
    first, *_, last, head = (node for node in graph.node if node.op_type == "Conv")
    planes = _read_rows(graph, first)
    _give_two_rows(graph, last, head)
    _shuffle_rows(graph)
    _declare(graph.input[0], "batch", "height", planes, "width")
    _declare(graph.output[0], "batch", "bands", 4, "pairs", 2)
    return model


def _declare(value: onnx.ValueInfoProto, *shape: str | int) -> None:
    value.CopyFrom(helper.make_tensor_value_info(value.name, onnx.TensorProto.FLOAT, shape))


def _read_rows(graph: onnx.GraphProto, first: onnx.NodeProto) -> int:
    """One tall plane, of each row's planes in turn, is read as it is. Returns how many planes."""
    kernel, bias = _weights(graph, first)
    outputs, planes = kernel.shape[:2]
    tall = kernel.transpose(0, 2, 1, 3).reshape(outputs, 1, 2 * planes, 2)
    _replace(graph, first, tall, bias, [2 * planes, 2])
    graph.initializer.append(numpy_helper.from_array(np.array([0, 1, -1, 0]), "tall_shape"))
    reshape = helper.make_node("Reshape", [first.input[0], "tall_shape"], ["tall"])
    first.input[0] = "tall"
    graph.node.insert(0, reshape)
    return planes


def _give_two_rows(graph: onnx.GraphProto, last: onnx.NodeProto, head: onnx.NodeProto) -> None:
    """A convolution with only one block of outputs waits on its loads. Two rows make two blocks."""
    kernel, bias = _weights(graph, last)
    shifted = [np.pad(kernel, ((0, 0), (0, 0), (row, 1 - row), (0, 0))) for row in range(2)]
    _replace(graph, last, np.concatenate(shifted), np.tile(bias, 2), [2, 1])
    kernel, bias = _weights(graph, head)
    both = np.kron(np.eye(2, dtype=np.float32), kernel[..., 0, 0])
    _replace(graph, head, both[..., None, None], np.tile(bias, 2), [1, 1])


def _shuffle_rows(graph: onnx.GraphProto) -> None:
    """The head's eight channels are four rows of two pixels. Transposing is the quicker shuffle."""
    shuffle = graph.node.pop()
    graph.initializer.append(numpy_helper.from_array(np.array([0, 0, 0, 4, 2]), "block_shape"))
    graph.node.extend(
        [
            helper.make_node("Transpose", shuffle.input, ["last"], perm=[0, 2, 3, 1]),
            helper.make_node("Reshape", ["last", "block_shape"], ["blocks"]),
            helper.make_node("Transpose", ["blocks"], shuffle.output, perm=[0, 1, 3, 2, 4]),
        ]
    )


def _tensors(graph: onnx.GraphProto, convolution: onnx.NodeProto) -> list[onnx.TensorProto]:
    by_name = {tensor.name: tensor for tensor in graph.initializer}
    return [by_name[name] for name in convolution.input[1:]]


def _weights(graph: onnx.GraphProto, convolution: onnx.NodeProto) -> list[Array]:
    return list(map(numpy_helper.to_array, _tensors(graph, convolution)))


def _replace(
    graph: onnx.GraphProto,
    convolution: onnx.NodeProto,
    kernel: Array,
    bias: Array,
    strides: list[int],
) -> None:
    for tensor, values in zip(_tensors(graph, convolution), (kernel, bias), strict=True):
        tensor.CopyFrom(numpy_helper.from_array(np.ascontiguousarray(values), tensor.name))
    changed = {"kernel_shape": kernel.shape[2:], "strides": strides}
    for attribute in convolution.attribute:
        if attribute.name in changed:
            attribute.CopyFrom(helper.make_attribute(attribute.name, changed[attribute.name]))
