"""Small operations on pictures, of any size and type."""

from collections.abc import Sequence

import cv2
import numpy as np

from slr_video.arrays import Array

# A pixel and its neighbours, for growing and shrinking masks.
SQUARE = np.ones((3, 3), np.uint8)
TO_YCC = np.array([[0.114, 0.587, 0.299], [0.5, -0.331, -0.169], [-0.081, -0.419, 0.5]], np.float32)

# Rows and columns of a working picture.
Box = tuple[slice, slice]


def halve(picture: Array, times: int = 1) -> Array:
    """Average 2 x 2 blocks, dropping an odd last row or column."""
    for _ in range(times):
        height, width = picture.shape[0] // 2, picture.shape[1] // 2
        even = picture[: 2 * height, : 2 * width]
        picture = cv2.resize(even, (width, height), interpolation=cv2.INTER_LINEAR)
    return picture


def stretch(picture: Array, shape: tuple[int, ...]) -> Array:
    """Resize bilinearly to (height, width)."""
    return cv2.resize(picture, (shape[1], shape[0]), interpolation=cv2.INTER_LINEAR)


def enlarge(picture: Array, times: int) -> Array:
    """Repeat every pixel, along both sides."""
    return picture.repeat(times, axis=1).repeat(times, axis=0)


def at_scale(box: Box, factor: float) -> Box:
    rows, columns = box
    top, bottom, left, right = rows.start, rows.stop, columns.start, columns.stop
    return np.s_[int(top * factor) : int(bottom * factor), int(left * factor) : int(right * factor)]


def grey(picture: Array) -> Array:
    return cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)


def most_typical(pictures: Sequence[Array] | Array) -> int:
    """Which picture is nearest to their median: one light that occurred, and no blend of two."""
    small = np.array([picture[::4, ::4, 1] for picture in pictures], np.float32)
    return int(np.abs(small - np.median(small, axis=0)).mean(axis=(1, 2)).argmin())


def magnitude(first: Array, *others: Array) -> Array:
    """The last bit of `cv2.magnitude` depends on where in memory the planes lie."""
    total = first * first
    for plane in others:
        cv2.accumulateSquare(plane, total)
    return cv2.sqrt(total, total)


def largest_channel(residual: Array) -> Array:
    # As planes: NumPy is slow along an axis of three.
    largest: Array = np.abs(residual.transpose(2, 0, 1), order="C").max(axis=0)
    return largest


def pad(picture: Array, shape: tuple[int, ...]) -> Array:
    """Repeat the last row and column up to (height, width)."""
    if picture.shape[:2] == shape[:2]:
        return picture
    below, right = shape[0] - picture.shape[0], shape[1] - picture.shape[1]
    return cv2.copyMakeBorder(picture, 0, below, 0, right, cv2.BORDER_REPLICATE)
