"""The planes that the sample network sees: how each sample compares with all the others.

Training uses this code too, so a change needs new weights. Planes are bytes, to spare memory.
"""

from typing import NamedTuple

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.levels import contrast
from slr_video.scene.camera.pictures import SQUARE, grey

OWN_PLANES, SHARED_PLANES = 12, 10
# Distances are stored in steps of a quarter of a level, and so reach 64 levels.
STEPS_PER_LEVEL = 4
# The least noise that is assumed, in those steps. A codec repeats a still scene exactly.
LEAST_NOISE = 3.0
# Two samples are the same at a pixel within this many times the noise...
SAME = 2.0
# ...and similar within this many levels more.
SIMILAR = 10

_BYTES = np.arange(256, dtype=np.float32)


class SampleFeatures(NamedTuple):
    """`own` is (samples, OWN_PLANES, height, width), and `shared` is one set for all samples."""

    own: Array
    shared: Array


class Recurrence(NamedTuple):
    """For each pixel of each sample, all (samples, height, width).

    `same` and `similar` count the other samples that look so. `nearest`, `before` and `after` are
    the distances to the most alike sample, and to the two neighbours in time.
    """

    same: Array
    similar: Array
    nearest: Array
    before: Array
    after: Array
    noise: float


def sample_features(samples: Array) -> SampleFeatures:
    """`samples` are (count, height, width, 3): BGR levels of one view, in one light, in order."""
    count, height, width, _ = samples.shape
    pictures = _at_full_contrast(samples)
    median = _median(pictures)
    recurrence = _recurrence(pictures)
    noise = recurrence.noise

    own = np.empty((count, OWN_PLANES, height, width), np.uint8)
    deviations = np.empty((count, height, width), np.uint8)
    median_colours = cv2.split(cv2.cvtColor(median, cv2.COLOR_BGR2YCrCb))
    median_edges = _edges(median)
    for index, picture in enumerate(pictures):
        colours = cv2.split(cv2.cvtColor(picture, cv2.COLOR_BGR2YCrCb))
        deviations[index] = _in_steps(cv2.absdiff(picture, median))
        edges = _edges(picture)
        own[index, 0] = _difference(colours[0], median_colours[0], 16)
        own[index, 1] = _difference(colours[1], median_colours[1], 6)
        own[index, 2] = _difference(colours[2], median_colours[2], 6)
        own[index, 3] = _difference(edges, median_edges, 16)
        own[index, 4] = _compressed(edges, 24)
        own[index, 5] = colours[0]
    own[:, 6] = _compressed(deviations, 4 * noise)
    own[:, 7] = _share(recurrence.same, count - 1)
    own[:, 8] = _share(recurrence.similar, count - 1)
    own[:, 9] = _compressed(recurrence.nearest, 2 * noise)
    own[:, 10] = _compressed(np.minimum(recurrence.before, recurrence.after), 3 * noise)
    own[:, 11] = _compressed(np.maximum(recurrence.before, recurrence.after), 3 * noise)

    mean_deviation = deviations.mean(axis=0, dtype=np.float32)
    mean_change = recurrence.after.mean(axis=0, dtype=np.float32)
    # A change over the edges' strength is about how far the surface moves, in pixels.
    motion = cv2.blur(mean_deviation, (3, 3)) / (cv2.blur(median_edges, (3, 3)) + np.float32(8))
    neutral = np.full_like(median_edges, 128)
    shared = [
        median_colours[0],
        _difference(median_colours[1], neutral, 16),
        _difference(median_colours[2], neutral, 16),
        _compressed(median_edges, 24),
        255 * mean_deviation / (mean_deviation + 2 * noise),
        _compressed(deviations.max(axis=0), 8 * noise),
        255 * mean_change / (mean_change + 3 * noise),
        255 * motion / (motion + 0.7),
        _share(recurrence.same.max(axis=0), count - 1),
        np.full_like(median_edges, 255 * LEAST_NOISE / noise),
    ]
    return SampleFeatures(own, np.array(shared).astype(np.uint8))


def recurrence_of(samples: Array) -> Array:
    """For each pixel of each sample, how many other samples look the same."""
    return _recurrence(_at_full_contrast(samples)).same


def _at_full_contrast(samples: Array) -> Array:
    gain = 1 / contrast(samples[len(samples) // 2])
    stacked = samples.reshape(-1, *samples.shape[2:])
    pictures: Array = cv2.addWeighted(stacked, gain, stacked, 0, 0, dtype=cv2.CV_8U)
    return pictures.reshape(samples.shape)


def _median(pictures: Array) -> Array:
    """Settled bit by bit, which for bytes is many times as quick as sorting."""
    median = np.zeros_like(pictures[0])
    for bit in reversed(range(8)):
        trial = median | np.uint8(1 << bit)
        below = (pictures < trial).view(np.uint8).sum(axis=0, dtype=np.uint8)
        median = np.where(below <= len(pictures) // 2, trial, median)
    return median


def _in_steps(difference: Array) -> Array:
    return grey(cv2.convertScaleAbs(difference, alpha=STEPS_PER_LEVEL))


def _recurrence(pictures: Array) -> Recurrence:
    """Compares every pair of samples, those that are equally far apart in one step."""
    count = len(pictures)
    steps = _distances(pictures[:-1], pictures[1:]) if count > 1 else 0 * pictures[..., 0]
    # Objects may cover most of the picture for most of the time, so a low quantile is the noise.
    noise = LEAST_NOISE + float(np.quantile(steps[:, ::3, ::3], 0.25))
    same, similar = np.zeros((2, *pictures.shape[:3]), np.uint8)
    nearest = np.full_like(same, 255)
    same_within = min(round(SAME * noise), 255)
    similar_within = min(same_within + SIMILAR * STEPS_PER_LEVEL, 255)
    for apart in range(1, count):
        distances = _distances(pictures[:-apart], pictures[apart:])
        is_same = (distances < same_within).view(np.uint8)
        is_similar = (distances < similar_within).view(np.uint8)
        for side in (slice(None, -apart), slice(apart, None)):
            same[side] += is_same
            similar[side] += is_similar
            np.minimum(nearest[side], distances, out=nearest[side])
    before = np.concatenate([steps[:1], steps])[:count]
    after = np.concatenate([steps, steps[-1:]])[:count]
    return Recurrence(same, similar, nearest, before, after, noise)


def _distances(first: Array, second: Array) -> Array:
    """The mean absolute difference around each pixel, for each pair of pictures."""
    width = first.shape[2]
    difference = cv2.absdiff(first.reshape(-1, width, 3), second.reshape(-1, width, 3))
    distance: Array = cv2.blur(_in_steps(difference), (3, 3))
    return distance.reshape(first.shape[:3])


def _edges(picture: Array) -> Array:
    return grey(cv2.morphologyEx(picture, cv2.MORPH_GRADIENT, SQUARE))


def _looked_up(plane: Array, table: Array) -> Array:
    found: Array = cv2.LUT(plane.reshape(-1, plane.shape[-1]), table.round().astype(np.uint8))
    return found.reshape(plane.shape)


def _compressed(plane: Array, half: float) -> Array:
    """Rises from 0, and is halfway to 255 at `half`."""
    return _looked_up(plane, 255 * _BYTES / (_BYTES + half))


def _difference(plane: Array, other: Array, half: float) -> Array:
    """128 where the planes are equal, and halfway to 0 or 255 where they differ by `half`."""
    signed = _BYTES - 128
    offset_difference = cv2.addWeighted(plane, 1, other, -1, 128)
    return _looked_up(offset_difference, 128 + 127 * signed / (np.abs(signed) + half))


def _share(counts: Array, total: int) -> Array:
    """The root keeps a few samples apart from none."""
    return _looked_up(counts, 255 * np.sqrt(np.minimum(_BYTES / max(total, 1), 1)))
