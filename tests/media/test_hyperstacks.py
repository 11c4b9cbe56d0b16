"""TIFF stacks from microscopes, with an interval, channels and slices."""

import numpy as np
import pytest
import tifffile

from slr_video import separate
from tests import clips


def greys():
    return np.array(list(clips.frames(30, shown=lambda t: 10 <= t < 20)))[..., 0]


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "metadata": {"axes": "TYX", "finterval": 2}},
        {"imagej": True, "metadata": {"axes": "ZYX", "finterval": 2000, "tunit": "ms"}},
        {"imagej": True, "metadata": {"axes": "TYX", "fps": 0.5}},
        {"ome": True, "metadata": {"axes": "TYX", "TimeIncrement": 2}},
    ],
)
def test_a_stack_is_timed_by_its_interval(options):
    tifffile.imwrite("a.tif", greys(), **options)
    assert clips.event_times(separate("a.tif", write="events")) == [(20, 40)]
    assert clips.event_times(separate("a.tif", output="b", write="events", fps=10)) == [(1, 2)]


@pytest.mark.parametrize(
    ("kind", "axes"), [("imagej", "TCYX"), ("imagej", "TZYX"), ("ome", "TCYX"), ("ome", "CTYX")]
)
def test_the_pages_of_one_time_are_one_frame(kind, axes):
    stack = np.stack([greys() // 4, greys()], axis=axes.index("T") ^ 1)
    tifffile.imwrite("a.tif", stack, metadata={"axes": axes}, **{kind: True})
    report = separate("a.tif", write="masks")
    found = np.array(list(clips.masks(report).values())) > 0
    truth = np.array([clips.block_mask(t) * (10 <= t < 20) for t in range(30)]) > 0
    assert (found & truth).sum() > 0.85 * (found | truth).sum()
    assert "hyperstack" in report["warnings"][0]
