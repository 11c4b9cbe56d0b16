"""From each pixel's distance to the background to whole objects. Masks are 0/255."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.noise import dot
from slr_video.scene.camera.grid import CELL, SQUARE, Box, halve

# Distances arrive as uint8, in which this is the threshold. The constants count in thresholds.
UNIT = 32

# Objects are looked for within this many pixels of a 6 x 6 square at this mean distance.
SURROUND = 12
STIRRING = 0.7

# One pixel's evidence counts up to this, so that a bright speck cannot carry its neighbours.
MOST_EVIDENCE = 1.7
# A blob needs this many pixels of full evidence within its box.
FEWEST_SEEDS = 4
# Where leaves or waves move, such a pixel counts this much: a stray leaf is no object.
RESTLESS_SEED = 0.2
# Elsewhere any pixel of a blob counts this much, so a large and dim one needs none.
CALM_SEED = 0.02
# In a restless place, a thin blob this many times as long as it is wide is a web or a twig.
THREAD = 10.0
# A blob is only light if its edges correlate this well with the scene's.
SAME_EDGES = 0.8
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
# At least this share of it lies outside the clear objects, or it is only their fringe.
FAINT_NEW = 0.67


def _above(distance: Array, thresholds: float) -> Array:
    return cv2.threshold(distance, thresholds * UNIT, 255, cv2.THRESH_BINARY)[1]


def _outlines(mask: Array) -> list[Array]:
    return list(cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0])


def _box(outline: Array, margin: int = 0) -> Box:
    x, y, width, height = cv2.boundingRect(outline)
    left, top = max(x - margin, 0), max(y - margin, 0)
    return slice(top, y + height + margin), slice(left, x + width + margin)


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
    """The blobs that stand well out from the background somewhere, or a little all over."""
    evidence = cv2.threshold(distance, MOST_EVIDENCE * UNIT, 0, cv2.THRESH_TRUNC)[1]
    mask = _above(cv2.blur(evidence, (3, 3)), 1)
    seeds = _above(cv2.blur(distance, (3, 3)), MOST_EVIDENCE) & mask
    weights = seeds | mask & round(255 * CALM_SEED)
    weights = cv2.copyTo(weights, calm, seeds & round(255 * RESTLESS_SEED))
    false = [
        outline
        for outline in _outlines(mask)
        if cv2.norm(weights[_box(outline)], cv2.NORM_L1) < 255 * FEWEST_SEEDS
        or (_is_thread(outline) and not calm[_box(outline, margin=CELL)].all())
    ]
    return cv2.fillPoly(mask, false, (0,)) if false else mask


def _is_thread(outline: Array) -> bool:
    length = 2 * cv2.minEnclosingCircle(outline)[1]
    width = cv2.contourArea(outline) / length + 1
    return bool(width < 2 * CELL and length > THREAD * width)


def faint_objects(distance: Array, clear: Array, calm: Array) -> Array:
    """`clear` plus the faint or tiny sharp-edged blobs that stand apart from it, in calm places."""
    weak = cv2.medianBlur(cv2.copyTo(_above(distance, FAINT), calm), 3)
    new = cv2.subtract(weak, clear)
    masses = distance & new
    for outline in _outlines(weak):
        near = _box(outline, margin=2)
        # Most are specks, or the fringe of a clear object, and their boxes are enough to show it.
        if cv2.norm(masses[near], cv2.NORM_L1) < FAINT_MASS * UNIT:
            continue
        if cv2.countNonZero(marks := new[near]) < FAINT_NEW * cv2.contourArea(outline):
            continue
        blob, corner = np.zeros(marks.shape, np.uint8), (-near[1].start, -near[0].start)
        cv2.fillPoly(blob, [outline], (255,), offset=corner)
        if _is_faint_object(blob, distance[near], clear[near]):
            clear[near] |= blob
    return clear


def _is_faint_object(blob: Array, distance: Array, clear: Array) -> bool:
    area, mean = cv2.countNonZero(blob), cv2.mean(distance, blob)[0]
    if area * mean < FAINT_MASS * UNIT or cv2.countNonZero(blob & ~clear) < FAINT_NEW * area:
        return False
    inside = cv2.mean(distance, blob - cv2.erode(blob, SQUARE, iterations=2))[0]
    if inside <= FAINT_INSIDE * mean:
        return False
    grown = cv2.dilate(blob, SQUARE)
    return bool(cv2.mean(distance, cv2.dilate(grown, SQUARE) - grown)[0] < FAINT_OUTSIDE * inside)


def slopes(plane: Array) -> list[Array]:
    return [cv2.Sobel(plane, -1, *way) for way in ((1, 0), (0, 1))]


def opaque(mask: Array, edges: list[Array], residual: Array) -> Array:
    """The mask without blobs in which the scene's `slopes` all still show, and few new ones."""
    if not cv2.countNonZero(mask):
        return mask
    grown = cv2.dilate(mask, SQUARE)
    where = np.flatnonzero(grown > 0)
    labels = cv2.connectedComponents(grown)[1].take(where)
    old = [slope.take(where) for slope in edges]
    new = [slope.take(where) + own for slope, own in zip(slopes(residual), old, strict=True)]
    before, shared, after = (
        np.bincount(labels, dot(*pair).ravel()) for pair in ((old, old), (old, new), (new, new))
    )
    mask.put(where[(shared > SAME_EDGES * np.sqrt(before * after)).take(labels)], 0)
    return mask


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
