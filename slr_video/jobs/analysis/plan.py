"""How an input that can be sought is cut into windows, and each window into pieces.

The cuts depend on the input alone, so the results do not depend on who works on them.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from slr_video.errors import InputError
from slr_video.media.reading.source import Timeline
from slr_video.options.separate import SLACK, Span
from slr_video.scene.background.windows import HISTORY_WINDOWS
from slr_video.scene.foreground.temporal_filter import LONGEST_STRIDE, SIDE

# A window is cut into at most this many pieces, of about this many frames or more.
MOST_PIECES = 8
SHORTEST_PIECE = 120
# A piece starts this many frames after a key frame: room for its first frame's furthest neighbour.
LEAD = SIDE * LONGEST_STRIDE


@dataclass(frozen=True, eq=False)
class Stretch:
    """A window's frames, `first` to `last`. `around` holds its history and its neighbours too."""

    index: int
    first: int
    last: int
    around: Timeline
    pieces: list[tuple[int, int]]


def within(timeline: Timeline, span: Span) -> Timeline:
    first, last = timeline.first, timeline.last
    if start := span.start:
        found = timeline.first + timeline.seconds.searchsorted(start.value - SLACK)
        first = max(first, int(start.value if start.in_frames else found))
    if end := span.end:
        found = timeline.first + timeline.seconds.searchsorted(end.value - SLACK) - 1
        last = min(last, int(end.value if end.in_frames else found))
    if first > last:
        raise InputError("no frames could be read between start and end")
    return timeline.part(first, last)


def stretches(timeline: Timeline, length: int) -> list[Stretch]:
    found = []
    for index, first in enumerate(range(timeline.first, timeline.last + 1, length)):
        last = min(first + length - 1, timeline.last)
        around = timeline.part(first - HISTORY_WINDOWS * length, last + LEAD)
        found.append(Stretch(index, first, last, around, _pieces(around, first, last)))
    return found


def _pieces(timeline: Timeline, first: int, last: int) -> list[tuple[int, int]]:
    starts = timeline.keys + LEAD
    starts = starts[(starts > first + SHORTEST_PIECE // 2) & (starts < last - SHORTEST_PIECE // 2)]
    count = min((last - first + 1) // SHORTEST_PIECE, MOST_PIECES) if len(starts) else 1
    even = np.linspace(first, last, count + 1)[1:-1]
    cuts = {int(starts[np.abs(starts - place).argmin()]) for place in even}
    # With few pieces, all but one worker would wait for the last. A cut in the very middle lets
    # them end together, which is worth decoding some frames twice.
    middle = (first + last + 1) // 2
    if 1 < count < MOST_PIECES and LEAD < middle - timeline.key_before(middle)[0] < SHORTEST_PIECE:
        cuts.add(middle)
    return [(a, b - 1) for a, b in pairwise([first, *sorted(cuts), last + 1])]
