"""Boxes as plain numbers: left, top, right and bottom. On so few, NumPy would be the slower."""

from collections.abc import Sequence
from typing import TypeVar

N = TypeVar("N", int, float)
Rect = tuple[float, float, float, float]


def union(*boxes: tuple[N, N, N, N]) -> tuple[N, N, N, N]:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)


def centre(box: Rect) -> tuple[float, float]:
    return (box[0] + box[2]) / 2, (box[1] + box[3]) / 2


def shifted(box: Rect, x: float, y: float) -> Rect:
    return box[0] + x, box[1] + y, box[2] + x, box[3] + y


def between(a: Rect, b: Rect, along: float) -> Rect:
    left, top, right, bottom = (p + along * (q - p) for p, q in zip(a, b, strict=True))
    return left, top, right, bottom


def common(a: Rect, b: Rect) -> Rect:
    return max(a[0], b[0]), max(a[1], b[1]), min(a[2], b[2]), min(a[3], b[3])


def covered(box: Rect, by: Rect) -> float:
    """The share of a box that lies in another."""
    if box[0] >= by[2] or box[2] <= by[0] or box[1] >= by[3] or box[3] <= by[1]:
        return 0.0
    left, top, right, bottom = common(box, by)
    return (right - left) * (bottom - top) / ((box[2] - box[0]) * (box[3] - box[1]))


def fitted(boxes: Sequence[Rect], whole: Rect) -> list[Rect]:
    """The boxes moved into the one that they share, so that the outermost touch its sides."""
    across, down = (
        _fitted([(box[i], box[i + 2]) for box in boxes], whole[i], whole[i + 2]) for i in (0, 1)
    )
    return [(x[0], y[0], x[1], y[1]) for x, y in zip(across, down, strict=True)]


def _fitted(spans: list[tuple[float, float]], low: float, high: float) -> list[tuple[float, float]]:
    moved = []
    for start, end in spans:
        size = min(end - start, high - low)
        start = min(max(start, low), high - size)
        moved.append((start, start + size))
    starts, ends = zip(*moved, strict=True)
    first, last = starts.index(min(starts)), ends.index(max(ends))
    if first != last:
        moved[first] = low, low + ends[first] - starts[first]
        moved[last] = high - ends[last] + starts[last], high
    return moved
