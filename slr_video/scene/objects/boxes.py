"""Boxes as plain numbers: left, top, right and bottom. On so few, NumPy would be the slower."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from math import ceil, floor
from typing import Generic, TypeVar

N = TypeVar("N", int, float)
T = TypeVar("T")
Rect = tuple[float, float, float, float]
Box = tuple[int, int, int, int]

# The side of a BoxIndex's cells, in working pixels.
INDEX_CELL = 24


def union(a: tuple[N, N, N, N], b: tuple[N, N, N, N]) -> tuple[N, N, N, N]:
    return min(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3])


def centre(box: Rect) -> complex:
    """Points and velocities are complex numbers: x + yj."""
    return complex(box[0] + box[2], box[1] + box[3]) / 2


def sides(box: Rect) -> tuple[float, float]:
    return box[2] - box[0], box[3] - box[1]


def area(box: Rect) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


def pixels_of(box: Rect) -> tuple[slice, slice]:
    """The rows and columns that it touches."""
    left, top, right, bottom = (max(edge, 0) for edge in box)
    return slice(floor(top), ceil(bottom)), slice(floor(left), ceil(right))


def shifted(box: Rect, by: complex) -> Rect:
    return box[0] + by.real, box[1] + by.imag, box[2] + by.real, box[3] + by.imag


def padded(box: Rect, by: float) -> Rect:
    return box[0] - by, box[1] - by, box[2] + by, box[3] + by


def between(a: Rect, b: Rect, along: float) -> Rect:
    left, top, right, bottom = (p + along * (q - p) for p, q in zip(a, b, strict=True))
    return left, top, right, bottom


def gaps(a: Rect, b: Rect) -> tuple[float, float]:
    """How far apart two boxes are, across and down; negative where they overlap."""
    return max(a[0], b[0]) - min(a[2], b[2]), max(a[1], b[1]) - min(a[3], b[3])


def overlap(a: Rect, b: Rect) -> float:
    """The area that two boxes share."""
    across, down = gaps(a, b)
    return across * down if across < 0 and down < 0 else 0.0


def share_in(box: Rect, other: Rect) -> float:
    """How much of a box lies in the other."""
    return overlap(box, other) / max(area(box), 1)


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
        for i, gap in ((first, low - starts[first]), (last, high - ends[last])):
            # A gap of over half its size is something else, which has joined them.
            if 2 * abs(gap) < ends[i] - starts[i]:
                moved[i] = starts[i] + gap, ends[i] + gap
    return moved


class BoxIndex(Generic[T]):
    """A spatial hash, so that time grows with the number of boxes and not with its square."""

    def __init__(self, items: Iterable[tuple[Rect, T]] = ()) -> None:
        self._cells: dict[tuple[int, int], list[T]] = defaultdict(list)
        for box, item in items:
            self.add(box, item)

    def add(self, box: Rect, item: T) -> None:
        for cell in _cells(box):
            self._cells[cell].append(item)

    def near(self, box: Rect) -> list[T]:
        """Every item whose box overlaps this one, and some that are only close to it."""
        return list({item: None for cell in _cells(box) for item in self._cells.get(cell, ())})


def _cells(box: Rect) -> Iterator[tuple[int, int]]:
    left, top, right, bottom = (int(max(edge, 0) // INDEX_CELL) for edge in box)
    return product(range(left, right + 1), range(top, bottom + 1))
