"""Light with edges: a bulb, a hard shadow, a sky that burns out. All pictures are half size.

A smooth field cannot follow these, so they look like objects. But what changes in step with the
light elsewhere is light: such a cell lies in the low-rank part's span, and an object does not.
"""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.light import DARK
from slr_video.scene.background.lowrank import FAINTEST, OUTLIER, temporal_components
from slr_video.scene.camera.grid import grey, halve
from slr_video.scene.settings import MAX_RANK
from slr_video.solver.settings import SolverSettings

# A blob is light if the light's courses leave under this share of it...
LEFT = 0.55
# ...and under this share of it is out of step. Someone who walks in moves the exposure too.
SUDDEN = 0.25
# A sudden blob is light all the same if its edges correlate this well with the scene's.
SHOWS = 0.4
# A cell is out of step if it jumps this many times as far as the light does, for this many samples.
MOST_JUMP = 5.0
SETTLED = 4
# With fewer samples than this for each course, anything could be fitted.
SAMPLES_PER_COURSE = 4

_SUM = np.full((1, 3), 4 / 6, np.float32)


def _by_cell(pictures: Array) -> Array:
    """A view, (rows, columns, samples, 2, 6), of the values of each cell."""
    count, height, width, _ = pictures.shape
    return pictures.reshape(count, height // 2, 2, width // 2, 6).transpose(1, 3, 0, 2, 4)


def _sizes(values: Array) -> Array:
    sizes: Array = np.sqrt(np.einsum("...i,...i->...", values, values) / 6)
    return sizes


def _cell_sizes(difference: Array) -> Array:
    sizes: Array = cv2.sqrt(cv2.transform(halve(difference * difference), _SUM))
    return sizes


def add_edged_light(samples: Array, lit: Array, settings: SolverSettings) -> None:
    """In `lit`, the scene under each sample's smooth light, refit the cells that follow it."""
    count, L = len(samples), _by_cell(lit)
    sizes = np.dstack([_cell_sizes(seen - own) for seen, own in zip(samples, lit, strict=True)])
    outliers = sizes > OUTLIER
    before = outliers.sum(axis=2, dtype=np.float32)
    # The courses are taken from elsewhere, where no object can have bent the field.
    elsewhere = L[..., 0, :3][before <= np.median(before)].transpose(1, 0, 2)
    most = min(settings.max_rank or MAX_RANK, count // SAMPLES_PER_COURSE + 1)
    V = temporal_components(elsewhere, FAINTEST, most)

    tried = (before > 1) & (before < count)
    Y = _by_cell(samples)[tried].reshape(-1, count, 12)
    sudden = np.zeros_like(before)
    sudden[tried] = _out_of_step(Y - L[tried].reshape(Y.shape), elsewhere)
    fitted = V @ _robust_fit(Y, V, outliers[tried])
    left = sizes.copy()
    left[tried] = _sizes(Y - fitted)
    # A whole blob must be explained: the legs of someone who stands are stiller than the arms.
    votes = np.zeros_like(before)
    for i in range(count):
        blobs, labels = cv2.connectedComponents(outliers[..., i].astype(np.uint8))
        maps = sizes[..., i], left[..., i], sudden * sizes[..., i], *_edges(samples[i], lit[i])
        was, stays, stepping, old, shared, new = (
            np.bincount(labels.ravel(), values.ravel(), blobs) for values in maps
        )
        # A floodlight comes on as suddenly as a car parks, but the scene shows through it.
        in_step = (stepping < SUDDEN * was) | (shared > SHOWS * np.sqrt(old * new))
        votes += outliers[..., i] & (in_step & (stays < LEFT * was)).take(labels)
    follows = tried & (2 * votes > before)
    L[follows] = np.maximum(fitted[follows[tried]], 0).reshape(-1, count, 2, 6)


def _edges(sample: Array, lit: Array) -> list[Array]:
    """For each cell, the sums from which two pictures' edges are correlated."""
    logs = (cv2.log(np.maximum(grey(picture), 0) + DARK) for picture in (sample, lit))
    new, old = (np.tanh(4 * cv2.Laplacian(picture, -1)) for picture in logs)
    return [halve(product) for product in (old * old, old * new, new * new)]


def _out_of_step(residuals: Array, elsewhere: Array) -> Array:
    """Whether each cell has a lasting jump at a moment when the light elsewhere has none."""
    count, means = len(elsewhere), residuals.reshape(*residuals.shape[:2], 4, 3).mean(axis=2)
    times = np.arange(2, count - 1)
    pairs = (
        (np.minimum(times + i, count - 1), np.maximum(times - 1 - i, 0)) for i in range(SETTLED)
    )
    jumps = np.min(
        [_sizes(means[:, later] - means[:, earlier]) for later, earlier in pairs], axis=0
    )
    light = np.quantile(_sizes(np.diff(elsewhere, axis=0)), 0.98, axis=1)[1:-1]
    found: Array = (jumps > MOST_JUMP * light + OUTLIER / 2).any(axis=1)
    return found


def _robust_fit(Y: Array, V: Array, doubtful: Array) -> Array:
    """Each cell's loadings on the orthonormal courses V, under a shrinking threshold."""
    loadings, hold = V.T @ Y, 1e-3 * np.eye(V.shape[1], dtype=np.float32)
    for threshold in (4 * OUTLIER, 2 * OUTLIER, OUTLIER):
        weights = 1 / (1 + doubtful * np.square(_sizes(Y - V @ loadings) / threshold))
        weighted = V.T * weights[:, None]
        loadings = np.linalg.solve(weighted @ V + hold, weighted @ Y)
    return loadings
