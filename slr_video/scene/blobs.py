"""From each pixel's distance to the background to whole objects. Masks are 0/255."""

from collections.abc import Iterator

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.grid import CELL, SQUARE, Box, halve

# Distances arrive as uint8, in which this is the threshold. The constants count in thresholds.
UNIT = 32

# Objects are looked for within this many pixels of a 6 x 6 square at this mean distance.
SURROUND = 12
STIRRING = 0.7

# One pixel's evidence counts up to this, so that a bright speck cannot carry its neighbours.
MOST_EVIDENCE = 1.7
# A blob needs this many pixels of full evidence.
FEWEST_SEEDS = 6
# Where leaves or waves move, such a pixel counts this much: a stray leaf is no object.
RESTLESS_SEED = 0.2
# Gaps narrower than this many pixels are closed, and holes up to this share of their blob filled.
GAP = 5
HOLE_SHARE = 0.1

# A faint object lies above this distance, and its distances sum to this...
FAINT = 0.6
FAINT_MASS = 40.0
# ...and, unlike a shadow or a glow, it ends sharply: its rim is at this share of its mean,
# and just outside the distance has fallen to this share of the rim's.
FAINT_INSIDE = 0.95
FAINT_OUTSIDE = 0.33


def _above(distance: Array, thresholds: float) -> Array:
    return cv2.threshold(distance, thresholds * UNIT, 255, cv2.THRESH_BINARY)[1]


def _outlines(mask: Array) -> list[Array]:
    return list(cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0])


def boxes(mask: Array) -> list[tuple[int, int, int, int]]:
    """The (x, y, width, height) of each blob."""
    return list(map(cv2.boundingRect, _outlines(mask)))


def _each_blob(
    mask: Array, marks: Array, fewest: int, share: float = 0
) -> Iterator[tuple[Box, Array]]:
    """A window around each blob, and its filled shape.

    Only for blobs whose window holds `fewest` of the `marks`, and that `share` of their own area.
    """
    for outline in _outlines(mask):
        x, y, width, height = cv2.boundingRect(outline)
        if width * height < fewest:
            continue
        left, top = max(x - 2, 0), max(y - 2, 0)
        near = slice(top, y + height + 2), slice(left, x + width + 2)
        count = cv2.countNonZero(marked := marks[near])
        if count >= fewest and (not share or count >= share * cv2.contourArea(outline)):
            shape = np.zeros(marked.shape, np.uint8)
            yield near, cv2.drawContours(shape, [outline], 0, (255,), -1, offset=(-left, -top))


def stirring(distance: Array) -> Box | None:
    """The whole cells around all that could be an object; None for an empty scene."""
    stirred = _above(cv2.blur(halve(distance), (3, 3)), STIRRING)
    x, y, width, height = (2 * value for value in cv2.boundingRect(stirred))
    if not width:
        return None
    left, top = (max(start - SURROUND, 0) // CELL * CELL for start in (x, y))
    right, bottom = ((end + SURROUND) // CELL * CELL for end in (x + width, y + height))
    return slice(top, bottom), slice(left, right)


def clear_objects(distance: Array, calm: Array) -> Array:
    """The blobs that stand well out from the background somewhere."""
    result = np.zeros(distance.shape, np.uint8)
    seeds = _above(cv2.blur(distance, (3, 3)), MOST_EVIDENCE)
    if cv2.countNonZero(seeds) < FEWEST_SEEDS:
        return result
    evidence = cv2.threshold(distance, MOST_EVIDENCE * UNIT, 0, cv2.THRESH_TRUNC)[1]
    mask = _above(cv2.blur(evidence, (3, 3)), 1)
    weights = seeds & (calm * np.uint8(255) | round(255 * RESTLESS_SEED))
    for near, blob in _each_blob(mask, seeds, FEWEST_SEEDS):
        if cv2.norm(weights[near], cv2.NORM_L1, blob) >= 255 * FEWEST_SEEDS:
            result[near] |= blob
    result &= mask
    return result


def faint_objects(distance: Array, clear: Array, calm: Array) -> Array:
    """`clear` plus the faint or tiny sharp-edged blobs that stand apart from it, in calm places."""
    weak = cv2.medianBlur(cv2.copyTo(_above(distance, FAINT), calm), 3)
    apart = cv2.subtract(weak, cv2.dilate(clear, SQUARE, iterations=3))
    # Most are only the fringe of a clear object.
    for near, blob in _each_blob(weak, apart, SQUARE.size, 1 / 3):
        if cv2.mean(clear[near], blob)[0] > 255 / 3:
            continue
        area, mean = cv2.countNonZero(blob), cv2.mean(distance[near], blob)[0]
        if area * mean < FAINT_MASS * UNIT:
            continue
        grown = cv2.dilate(blob, SQUARE)
        inside = cv2.mean(distance[near], blob - cv2.erode(blob, SQUARE, iterations=2))[0]
        outside = cv2.mean(distance[near], cv2.dilate(grown, SQUARE) - grown)[0]
        if outside < FAINT_OUTSIDE * inside and inside > FAINT_INSIDE * mean:
            clear[near] |= blob
    return clear


def made_whole(mask: Array) -> Array:
    """Close narrow gaps and fill small holes, where an object happens to match the scene."""
    if not cv2.countNonZero(mask):
        return mask
    mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((GAP, GAP), np.uint8))
    contours, tree = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    areas = list(map(cv2.contourArea, contours))
    for i, parent in enumerate(tree[0, :, 3].tolist()):
        if parent >= 0 and areas[i] < HOLE_SHARE * areas[parent]:
            cv2.drawContours(mask, [contours[i]], 0, (255,), -1)
    return mask
