"""Marking the objects in a window's samples, before there is a background. See docs/model.md."""

from itertools import product

import numpy as np

from slr_video.arrays import Array
from slr_video.scene.outliers.sample_features import SampleFeatures, sample_features
from slr_video.scene.weights import session

# The network's coarsest level has one value for each square of this side.
TILE = 16
# It compares up to this many samples at a time, from all over the window, as it did in training.
GROUP = 16
# A picture with a longer side than this is run in parts, which overlap by twice the second number.
LONGEST_SIDE, OVERLAP = 320, 32


def mark_samples(samples: Array) -> Array:
    """The log odds that each pixel of each sample, (count, height, width, 3), shows an object."""
    log_odds = np.empty(samples.shape[:3], np.float32)
    for group in groups(len(samples)):
        log_odds[group] = _mark_group(sample_features(samples[group]))
    return log_odds


def groups(count: int) -> list[slice]:
    """The samples that are compared with each other."""
    step = -(-count // GROUP)
    return [slice(first, None, step) for first in range(step)]


def _mark_group(features: SampleFeatures) -> Array:
    count, _, height, width = features.own.shape
    log_odds = np.empty((count, height, width), np.float32)
    for (rows, kept_rows), (columns, kept_columns) in product(_parts(height), _parts(width)):
        own = _padded(features.own[..., rows, columns])
        shared = _padded(features.shared[None, :, rows, columns])
        found = session("samples").run(None, {"own": own, "shared": shared})[0]
        kept = np.s_[:, kept_rows, kept_columns]
        log_odds[:, rows, columns][kept] = found[:, 0][kept]
    return log_odds


def _parts(length: int) -> list[tuple[slice, slice]]:
    """Each part of a side, and the stretch within it whose results are kept."""
    count = -(-length // LONGEST_SIDE)
    parts = []
    for index in range(count):
        first, last = index * length // count, (index + 1) * length // count
        start = max(first - OVERLAP, 0)
        parts.append((slice(start, last + OVERLAP), slice(first - start, last - start)))
    return parts


def _padded(planes: Array) -> Array:
    below, right = (-side % TILE for side in planes.shape[2:])
    return np.pad(planes, ((0, 0), (0, 0), (0, below), (0, right)), "edge")
