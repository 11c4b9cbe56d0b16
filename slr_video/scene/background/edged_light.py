"""Light with edges: a bulb, a hard shadow, a sky that burns out. All pictures are half size.

A smooth field cannot follow these. But what changes in step with the light elsewhere is light:
such a cell lies in the low-rank part's span, and an object seldom does.
"""

from functools import partial

import cv2
import numpy as np

from slr_video.arrays import Array, stacked
from slr_video.scene.background.light import DARK
from slr_video.scene.background.lowrank import FAINTEST, temporal_components
from slr_video.scene.camera.levels import OUTLIER
from slr_video.scene.camera.pictures import grey, halve
from slr_video.scene.outliers.noise import Noise
from slr_video.scene.outliers.rule import outlier_rule
from slr_video.scene.settings import MAX_RANK, SceneSettings

# A blob is light if the light's components leave under this share of it. Someone who walks in moves
# the exposure too, so if the outlier rule marks more than this share, only the rest counts...
LEFT = 0.55
# ...unless the scene shows through: the blob's edges correlate this well with the scene's.
SHOWS = 0.4
# With fewer samples than this for each temporal component, anything could be fitted.
SAMPLES_PER_COMPONENT = 4


def _by_cell(pictures: Array) -> Array:
    """A view, (rows, columns, samples, 2, 6), of the values of each cell."""
    count, height, width, _ = pictures.shape
    return pictures.reshape(count, height // 2, 2, width // 2, 6).transpose(1, 3, 0, 2, 4)


def _sizes(values: Array) -> Array:
    sizes: Array = np.sqrt(np.einsum("...i,...i->...", values, values) / 6)
    return sizes


def add_edged_light(samples: Array, lit: Array, settings: SceneSettings) -> None:
    """In `lit`, the scene under each sample's smooth light, refit the cells that follow it."""
    count, cells, L = len(samples), _by_cell(samples), _by_cell(lit)
    residuals = (row.reshape(-1, count, 12) for row in map(np.subtract, cells, L))
    sizes = stacked(map(_sizes, residuals), len(cells))
    outliers = sizes > OUTLIER
    before = outliers.sum(axis=2, dtype=np.float32)
    # The components are taken from elsewhere, where no object can have bent the field.
    elsewhere = L[..., 0, :3][before <= np.median(before)].transpose(1, 0, 2)
    most = min(settings.solver.max_rank or MAX_RANK, count // SAMPLES_PER_COMPONENT + 1)
    V = temporal_components(elsewhere, FAINTEST, most)

    tried = (before > 1) & (before < count)
    loadings, left = np.zeros((*tried.shape, V.shape[1], 12), np.float32), sizes.copy()
    # A row of cells at a time stays in the processor's cache.
    for y in np.flatnonzero(tried.any(axis=1)):
        Y = cells[y, tried[y]].reshape(-1, count, 12)
        loadings[y, tried[y]] = fitted = _robust_fit(Y, V, outliers[y, tried[y]])
        left[y, tried[y]] = _sizes(Y - V @ fitted)
    # A whole blob must be explained: the legs of someone who stands are stiller than the arms.
    votes, rule, noise = np.zeros_like(before), outlier_rule(settings.detector), Noise.usual(lit[0])
    for i in range(count):
        blobs, labels = cv2.connectedComponents(outliers[..., i].astype(np.uint8))
        sums = partial(_sums, labels, blobs)
        was, stays = sums(sizes[..., i]), sums(left[..., i])
        if (stays < LEFT * was)[1:].any():
            marks = np.sign(rule(samples[i], lit[i], noise)(), dtype=np.float32)
            marked = sums(sizes[..., i] * halve(marks))
            old, shared, new = map(sums, _edges(samples[i], lit[i]))
            was -= marked * ((marked > LEFT * was) & (shared <= SHOWS * np.sqrt(old * new)))
            votes += outliers[..., i] & (stays < LEFT * was).take(labels)
    follows = tried & (2 * votes > before)
    L[follows] = np.maximum(V @ loadings[follows], 0).reshape(-1, count, 2, 6)


def _sums(labels: Array, count: int, values: Array) -> Array:
    return np.bincount(labels.ravel(), values.ravel(), count)


def _edges(sample: Array, lit: Array) -> list[Array]:
    """For each cell, the sums from which two pictures' edges are correlated."""
    logs = (cv2.log(np.maximum(grey(picture), 0) + DARK) for picture in (sample, lit))
    new, old = (np.tanh(4 * cv2.Laplacian(picture, -1)) for picture in logs)
    return [halve(product) for product in (old * old, old * new, new * new)]


def _robust_fit(Y: Array, V: Array, doubtful: Array) -> Array:
    """Each cell's loadings on the orthonormal components V, under a shrinking threshold."""
    loadings, hold = V.T @ Y, 1e-3 * np.eye(V.shape[1], dtype=np.float32)
    for threshold in (4 * OUTLIER, 2 * OUTLIER, OUTLIER):
        weights = 1 / (1 + doubtful * np.square(_sizes(Y - V @ loadings) / threshold))
        weighted = V.T * weights[:, None]
        loadings = np.linalg.solve(weighted @ V + hold, weighted @ Y)
    return loadings
