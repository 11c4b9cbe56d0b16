"""Frames that a recorder wrote twice: at the end of one file, and at the start of the next."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.media.reading.source import Findings, LazyFrame, Survey
from slr_video.media.reading.video import VideoFile

# Frames are compared at this size, and are the same within this share of white in every pixel.
THUMBNAIL, SAME = (48, 32), 0.05
# Clocks in names and metadata count whole seconds.
ROUNDING = 1.0
# No more seconds than this are searched.
LONGEST = 60.0


def repeated_frames(early: VideoFile, survey: Survey, late: VideoFile, seconds: float) -> int:
    """How many of `early`'s last frames are `late`'s first, if by the clocks `seconds` are.

    A clock may be wrong, so only pictures that agree count.
    """
    rate, line = float(early.format.rate), survey.timeline
    most = min(round((min(seconds, LONGEST) + ROUNDING) * rate), survey.count - 1)
    part = line and line.part(line.last - most + 1, line.last)
    tail = np.array(deque(_thumbnails(early.frames(Findings(), part)), most))
    head = np.array(list(_thumbnails(islice(late.frames(Findings()), most))))
    costs = {}
    for count in range(max(round((seconds - ROUNDING) * rate), 1), min(len(tail), len(head)) + 1):
        difference = np.abs(tail[-count:] - head[:count])
        costs[count] = float(difference.mean()), bool(difference.max() < SAME)
    agreeing = [count for count, (_, same) in costs.items() if same]
    if not agreeing:
        return 0
    best = min(agreeing, key=lambda count: costs[count])
    if 2 * costs[best][0] < np.median([cost for cost, _ in costs.values()]):
        return best
    # In a still scene every overlap fits, and then only the clocks can tell.
    nearest = min(agreeing, key=lambda count: abs(count - seconds * rate))
    return nearest if round(seconds, 1) >= ROUNDING else 0


def _thumbnails(frames: Iterable[LazyFrame]) -> Iterator[Array]:
    for frame in frames:
        if (pixels := frame.fetch()) is not None:
            small = cv2.resize(pixels[..., 1], THUMBNAIL, interpolation=cv2.INTER_AREA)
            yield small / np.float32(np.iinfo(pixels.dtype).max)
