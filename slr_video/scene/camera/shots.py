"""Lasting changes of the whole view: a camera turned, or a cut to another."""

from itertools import pairwise

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.levels import DIFFERENT
from slr_video.scene.camera.pictures import grey, halve, largest_channel

# A view must last this many samples on both sides of a change.
SHORTEST = 3
# The share of the picture that must change from one steady view to another, and the share of its
# texture that may be kept: a pan leaves level lines where they were.
CHANGED, KEPT = 0.5, 0.35
# A patch has texture from this standard deviation up, in levels.
LEAST_TEXTURE = 2.0
# Two patches show the same surface from this correlation up.
SAME_TEXTURE = 0.8


def find_shots(coarse: Array) -> list[slice]:
    """Split samples (count, height, width, 3), in order of time, into runs of one view."""
    cells = np.ascontiguousarray(coarse[:, ::2, ::2])
    cuts = [0]
    for i in range(SHORTEST, len(cells) - SHORTEST + 1):
        if i - cuts[-1] < SHORTEST:
            continue
        before, after = slice(i - SHORTEST, i), slice(i, i + SHORTEST)
        changed = largest_channel(cells[i] - cells[i - 1]) > DIFFERENT
        for side in (before, after) if changed.mean() > CHANGED else ():
            changed &= largest_channel(np.ptp(cells[side], axis=0)) < DIFFERENT / 2
        # A lamp or infrared changes as much as a new view, but leaves the texture in place.
        if changed.mean() > CHANGED and texture_kept(coarse[i - 1], coarse[i]) < KEPT:
            cuts.append(i)
    return [slice(*ends) for ends in pairwise([*cuts, len(cells)])]


def _patch_means(plane: Array) -> Array:
    means: Array = cv2.blur(halve(plane), (4, 4))[1::2, 1::2]
    return means


def texture_kept(a: Array, b: Array) -> float:
    """Of the patches that have texture in both pictures, the share in which it is the same."""
    a, b = grey(a), grey(b)
    mean_a, mean_b = _patch_means(a), _patch_means(b)
    spread_a, spread_b = _patch_means(a * a) - mean_a**2, _patch_means(b * b) - mean_b**2
    same = _patch_means(a * b) - mean_a * mean_b > SAME_TEXTURE * np.abs(spread_a * spread_b) ** 0.5
    rough = np.minimum(spread_a, spread_b) > LEAST_TEXTURE**2
    return float(((same & rough).sum() + 1) / (rough.sum() + 1))
