"""From each pixel's distance to the background, in thresholds, to whole objects."""

import cv2
import numpy as np

from slr_video.arrays import Array

# One pixel's evidence counts up to this, so that a bright speck cannot carry its neighbours.
MOST_EVIDENCE = 1.7
# Evidence is averaged over a square of this side.
SUPPORT = 3
# Beside strong evidence the threshold rises, by up to this factor, which trims blur and halos.
HALO_FACTOR = 1.5
HALO_SHARE = 0.4
# A blob needs this many pixels of full evidence.
FEWEST_SEEDS = 6
# Gaps up to this many pixels wide are closed, and holes up to this share of their blob filled.
GAP = 7
HOLE_SHARE = 0.1

# A faint object lies above this many thresholds over this many pixels, and sums to this...
FAINT = 0.6
SMALLEST_AREA = 9
FAINT_MASS = 40.0
# ...and, unlike a shadow or a glow, ends sharply: just outside, it has fallen to this share.
FAINT_OUTSIDE = 0.33
# ...while just inside it is already at this share of its mean.
FAINT_INSIDE = 0.95

_SQUARE = np.ones((3, 3), np.uint8)


def _above(picture: Array, level: float) -> Array:
    return (picture > level).view(np.uint8)


def _outlines(mask: Array) -> list[Array]:
    return list(cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0])


def boxes(mask: Array) -> list[tuple[int, int, int, int]]:
    """The (x, y, width, height) of each blob."""
    return [(x, y, w, h) for x, y, w, h in map(cv2.boundingRect, _outlines(mask))]


def clear_objects(distance: Array) -> Array:
    """The 0/1 mask of blobs that stand well out from the background somewhere."""
    smooth = cv2.blur(distance, (3, 3))
    seeds = _above(smooth, MOST_EVIDENCE)
    if cv2.countNonZero(seeds) < FEWEST_SEEDS:
        return np.zeros_like(seeds)
    bar = cv2.dilate(smooth, np.ones((7, 7), np.uint8))
    bar *= HALO_SHARE
    evidence = np.minimum(distance / np.clip(bar, 1, HALO_FACTOR, out=bar), MOST_EVIDENCE)
    mask = _above(cv2.blur(evidence, (SUPPORT, SUPPORT)), 1)
    count, labels = cv2.connectedComponents(mask)
    strong = np.bincount(labels[(seeds & mask).view(bool)], minlength=count) >= FEWEST_SEEDS
    return strong.view(np.uint8).take(labels)


def faint_objects(distance: Array, clear: Array, calm: Array) -> Array:
    """`clear` plus the faint or tiny sharp-edged blobs that stand apart from it, in calm places."""
    weak = cv2.medianBlur(_above(distance, FAINT) & calm, 3)
    for outline in _outlines(weak):
        x, y, width, height = cv2.boundingRect(outline)
        if width * height < SMALLEST_AREA:
            continue
        left, top = max(x - 3, 0), max(y - 3, 0)
        near = np.s_[top : y + height + 3, left : x + width + 3]
        blob = np.zeros_like(weak[near])
        cv2.drawContours(blob, [outline], 0, (1,), -1, offset=(-left, -top))
        if (blob & clear[near]).any() or (distance[near] * blob).sum() < FAINT_MASS:
            continue
        grown = cv2.dilate(blob, _SQUARE)
        inside = cv2.mean(distance[near], blob - cv2.erode(blob, _SQUARE, iterations=2))[0]
        outside = cv2.mean(distance[near], cv2.dilate(grown, _SQUARE) - grown)[0]
        if (
            outside < FAINT_OUTSIDE * inside
            and inside > FAINT_INSIDE * cv2.mean(distance[near], blob)[0]
        ):
            clear[near] |= blob
    return clear


def made_whole(mask: Array) -> Array:
    """Close narrow gaps and fill small holes, where an object happens to match the scene."""
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (GAP, GAP))
    mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, disc)
    contours, tree = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    for contour, (*_, parent) in zip(contours, tree[0] if contours else (), strict=True):
        if parent >= 0 and cv2.contourArea(contour) < HOLE_SHARE * cv2.contourArea(
            contours[parent]
        ):
            cv2.drawContours(mask, [contour], 0, (1,), -1)
    return mask
