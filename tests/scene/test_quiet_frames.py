"""Passing quickly over quiet frames loses nothing."""

import numpy as np
import pytest

from slr_video import separate
from slr_video.scene import separator
from tests import clips


@pytest.mark.parametrize(
    ("side", "change", "frames"),
    [(40, -70, 3), (12, -60, 5), (40, -14, 6), (40, (-40, 0, 25), 4)],
    ids=["brief", "small", "dim", "colour only"],
)
def test_the_events_are_the_same_with_and_without_the_quick_path(side, change, frames, monkeypatch):
    pictures = list(clips.frames(70, 640, 360, shown=lambda t: False))
    for first in (0, 33, 70 - frames):
        for t in range(frames):
            left = 200 + side * t // 2
            place = np.s_[100 : 100 + side, left : left + side]
            pictures[first + t][place] = pictures[first + t][place].mean(axis=(0, 1)) + change
    path, full = clips.write_video("a.mp4", pictures, options={"preset": "ultrafast"}), []
    analyse = separator.Separator._separate
    monkeypatch.setattr(separator.Separator, "_separate", lambda *a: full.append(1) or analyse(*a))
    quick = clips.event_times(separate(path, write="events", min_duration=1, jobs=1))
    assert len(full) < 35
    monkeypatch.setattr(separator.Separator, "__call__", analyse)
    slow = clips.event_times(separate(path, output="slow", write="events", min_duration=1, jobs=1))
    assert quick == slow
    assert len(quick) == 3
