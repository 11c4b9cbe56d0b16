"""An object's own colours along its outline, where the frame mixes them with the background's."""

from typing import NamedTuple

import cv2
import numpy as np

from slr_video.arrays import Array

# An outline's pixel takes its colour from itself and from the pixels at these (row, column) steps.
NEARBY = np.array([(0, 0), (-1, -1), (-1, 1), (1, -1), (1, 1), (-2, 0), (2, 0), (0, -2), (0, 2)])
# Each counts by the fourth power of its alpha, since unmixing a faint one magnifies the noise.


class Outline(NamedTuple):
    """The pixels that are neither clear nor opaque: their rows, their columns and their colours."""

    rows: Array
    columns: Array
    colours: Array


def unmixed(frame: Array, background: Array, alpha: Array) -> Outline:
    """Solves frame = alpha x colour + (1 - alpha) x background, in float32."""
    points = cv2.findNonZero(cv2.inRange(alpha, 1, 254))
    columns, rows = np.zeros((2, 0), int) if points is None else points.reshape(-1, 2).T
    height, width = alpha.shape
    near_rows = np.clip(rows + NEARBY[:, :1], 0, height - 1)
    places = near_rows * width + np.clip(columns + NEARBY[:, 1:], 0, width - 1)
    opacity = alpha.ravel().take(places) * np.float32(1 / 255)
    trust = opacity * opacity * opacity
    trust /= (opacity * trust).sum(axis=0)
    colours = _weighted_sum(frame, places, trust)
    colours -= _weighted_sum(background, places, trust * (1 - opacity))
    return Outline(rows, columns, colours.clip(0, np.iinfo(frame.dtype).max))


def _weighted_sum(picture: Array, places: Array, weights: Array) -> Array:
    """The sum of the colours at the flat `places` down each of their columns."""
    colours = picture.reshape(-1, 3).take(places, axis=0).astype(np.float32)
    total: Array = np.einsum("np,npc->pc", weights, colours)
    return total


def over(backdrop: Array, frame: Array, alpha: Array, outline: Outline) -> Array:
    """The frame's objects on a backdrop of its size and type."""
    result: Array = cv2.copyTo(frame, cv2.compare(alpha, 255, cv2.CMP_EQ), backdrop.copy())
    where = outline.rows, outline.columns
    opacity = alpha[where][:, None] * np.float32(1 / 255)
    result[where] = (opacity * outline.colours + (1 - opacity) * backdrop[where]).round()
    return result


def with_alpha(frame: Array, alpha: Array, outline: Outline) -> Array:
    """BGRA of the frame's type, with straight alpha, and black where that is clear."""
    colours = cv2.copyTo(frame, alpha)
    colours[outline.rows, outline.columns] = outline.colours.round()
    return cv2.merge([colours, alpha if frame.dtype == np.uint8 else alpha * np.uint16(257)])
