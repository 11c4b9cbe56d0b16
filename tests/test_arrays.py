import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from slr_video.arrays import quantile, stacked

VALUES = arrays(np.float32, array_shapes(min_dims=2), elements=st.floats(-255, 255, width=32))


@given(VALUES, st.floats(0, 1))
def test_quantile_agrees_with_numpy(values, share):
    assert np.allclose(quantile(values, share), np.quantile(values, share, axis=-1), atol=1e-3)


@given(VALUES)
def test_stacked_parts_are_the_whole(values):
    whole = stacked(iter(values), len(values))
    assert whole.dtype == values.dtype
    assert np.array_equal(whole, values)
