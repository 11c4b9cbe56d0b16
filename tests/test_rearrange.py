"""Rearranging a network with the U-Net's first and last layers leaves its results alone."""

import numpy as np
import onnx
import onnxruntime
from hypothesis import given, settings
from hypothesis import strategies as st
from onnx import numpy_helper, parser

from scripts.training.rearrange import rearranged

# The first layer and the last three, as PyTorch exports them.
ENDS = """
<ir_version: 7, opset_import: ["" : 13]>
ends (float[batch, 12, height, width] planes) => (float[batch, 1, height, width] logits) {
    a = Conv <kernel_shape = [2, 2], strides = [2, 2]> (planes, w0, b0)
    b = Conv <kernel_shape = [3, 3], strides = [1, 1], pads = [1, 1, 1, 1]> (a, w1, b1)
    c = Relu (b)
    d = Conv <kernel_shape = [1, 1], strides = [1, 1]> (c, w2, b2)
    logits = DepthToSpace <blocksize = 2, mode = "CRD"> (d)
}
"""


def run(model, planes):
    return onnxruntime.InferenceSession(model.SerializeToString()).run(None, {"planes": planes})[0]


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(1, 3), st.integers(1, 3), st.integers(1, 3))
def test_rearranging_keeps_the_log_odds(seed, count, down, across):
    rng, model = np.random.default_rng(seed), parser.parse_model(ENDS)
    for layer, shape in enumerate([(16, 12, 2, 2), (8, 16, 3, 3), (4, 8, 1, 1)]):
        for name, size in ((f"w{layer}", shape), (f"b{layer}", shape[:1])):
            values = rng.standard_normal(size, np.float32) / 4
            model.graph.initializer.append(numpy_helper.from_array(values, name))
    planes = rng.standard_normal((count, 12, 16 * down, 16 * across), np.float32)
    expected, quicker = run(model, planes)[:, 0], rearranged(model)
    onnx.checker.check_model(quicker, full_check=True)
    found = run(quicker, planes.swapaxes(1, 2).copy()).reshape(expected.shape)
    assert np.abs(found - expected).max() < 1e-4 * expected.std()
