"""Light that travels: cloud shadows, beams and bands, which no low-rank basis can hold.

Light multiplies the scene by a smooth field, and an object ends in a step. So in the logarithm of
frame over scene, the gentle slopes are added up to a field and the steps are left out.
"""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from slr_video.arrays import Array, quantile
from slr_video.scene.camera.pictures import halve, stretch
from slr_video.scene.outliers.noise import planes

# Added before taking ratios, in levels, so that noise in the dark does not count as gain.
DARK = 8.0
# A cell within this many levels of the light is explained by it.
SAME_LIGHT = 5.0
# The ratio is rough from this many times its lower quartile's roughness up.
ROUGH_QUARTILES = 1.5
# Light changes by less than this share from one cell to the next.
STEEPEST = 0.15
# The field is corrected by means over this many cells, in turn; slopes are averaged over the last.
FIELD_SPANS = (8.0, 3.0, 1.5)
# A cell proves the light if the ratio holds under this share of the scene's texture there.
KEPT = 0.5
# A bare, smooth cell proves this much. It might be a plain object before a plain wall.
BARE = 0.02
# A light is sought if this share of the cells is gently off...
LEAST_OFF = 0.01
# ...and accepted if it explains this share of the proof more.
LEAST_PROOF = 0.04
# An island of cells that agree with the light needs this many cells' worth of proof.
ISLAND = 4.0
# Where this share of the cells shows the scene as it is, the whole picture's light is unchanged.
MOSTLY = 0.6
# Colours are mapped anew if that explains this many times as much as a field alone.
RECOLOURED = 1.2

_MEAN = np.full((1, 3), 1 / 3, np.float32)


@dataclass(frozen=True, eq=False)
class Light:
    """A map of colours for the whole picture (3 x 4), if any, and then a gain for each cell."""

    gain: Array
    colours: Array | None = None

    def on(self, picture: Array) -> Array:
        if self.colours is not None:
            picture = cv2.transform(picture, self.colours)
        lit: Array = picture + DARK
        lit *= stretch(self.gain, picture.shape)
        lit -= DARK
        return lit


def measure_light(scene: Array, frame: Array, white: float) -> Light | None:
    """The light that turns `scene` into `frame`, both half size; None if they are in one light."""
    unlit, cells = halve(scene), halve(frame)
    if _explained(unlit, cells, white).sum() > MOSTLY * cells.size / 3 and not is_lit(
        gently_off(unlit, cells)
    ):
        return None
    gain, proof = _field(scene, frame)
    light = Light(gain)
    before, after = (
        float(np.vdot(proof, _explained(p, cells, white))) for p in (unlit, light.on(unlit))
    )
    if RECOLOURED * after < proof.sum():
        colours = colour_map(unlit, cells, white)
        gain, more = _field(np.maximum(cv2.transform(scene, colours), 0), frame)
        other = Light(gain, colours)
        score = float(np.vdot(more, _explained(other.on(unlit), cells, white)))
        if score > RECOLOURED * after:
            light, after = other, score
    # Where most of the scene shows as it is, a light need only do no harm.
    if after - before < LEAST_PROOF * (proof.sum() - before / MOSTLY):
        return None
    return light


def gently_off(scene: Array, frame: Array) -> Array:
    """The cells that differ, and as their neighbours do."""
    difference = frame - scene
    size, uneven = _size(difference), _size(cv2.Laplacian(difference, -1))
    return (size > SAME_LIGHT) & (cv2.blur(uneven, (3, 3)) < size / 2)


def is_lit(gentle: Array) -> bool:
    """Whether enough cells are gently off to make a search worth its time."""
    return bool(np.count_nonzero(gentle) > LEAST_OFF * gentle.size)


def _size(difference: Array) -> Array:
    size: Array = cv2.transform(np.abs(difference), _MEAN)
    return size


def _explained(expected: Array, seen: Array, white: float) -> Array:
    return (_size(np.minimum(expected, white) - seen) < SAME_LIGHT).astype(np.float32)


def _weight(size: Array, half: float) -> Array:
    """Falls steeply from 1 to 0, and is a half at `half`."""
    ratio = size * np.float32(1 / half)
    ratio *= ratio
    weight: Array = 1 / (1 + ratio * ratio)
    return weight


def _thrice(plane: Array) -> Array:
    """NumPy is slow to broadcast along an axis of three."""
    return cv2.cvtColor(plane, cv2.COLOR_GRAY2BGR)


def _smooth(values: Array, weight: Array, span: float, doubt: float) -> Array:
    """The weighted mean nearby, which leans to zero where the weights are below `doubt`."""
    shrink = int(min(span, *weight.shape)).bit_length() - 1
    sums, total = (
        cv2.GaussianBlur(halve(picture, shrink), (0, 0), span / 2**shrink)
        for picture in (values * _thrice(weight), weight)
    )
    if shrink:
        sums, total = stretch(sums, weight.shape), stretch(total, weight.shape)
    mean: Array = sums / _thrice(total + doubt)
    return mean


def _field(scene: Array, frame: Array) -> tuple[Array, Array]:
    """The gain of each cell, and how well the cell's texture proves that it shows the scene."""
    lifted, dimmest = np.maximum(frame, 0) + DARK, scene + DARK
    logs = cv2.log(lifted / dimmest)
    levels = cv2.sqrt(lifted * dimmest)
    rough = halve(_size((logs - cv2.blur(logs, (3, 3))) * levels))
    texture = halve(_size((dimmest / cv2.blur(dimmest, (3, 3)) - 1) * levels))
    proof = _weight(cv2.blur(rough, (3, 3)) / (cv2.blur(texture, (3, 3)) + 0.1), KEPT)
    quartile = float(quantile(rough.ravel(), 0.25))
    smooth = _weight(rough, ROUGH_QUARTILES * quartile + SAME_LIGHT / 10)
    proof += BARE * smooth
    logs, levels = halve(logs), halve(levels)

    slopes = []
    for a, b in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        slope = logs[a] - logs[b]
        weight = smooth[a] * smooth[b] * _weight(_size(slope), STEEPEST)
        slopes.append(_smooth(slope, weight, FIELD_SPANS[-1], BARE / 20))
    field = _integral(*slopes)
    field += quantile(planes(logs - field).reshape(3, -1), 0.5)

    for span in FIELD_SPANS:
        left = logs - field
        weight = _weight(_size(left * levels), SAME_LIGHT * span**0.5) * (smooth + proof)
        field += _smooth(left, weight, span, BARE / 2)

    # Part of an object may agree with the field by chance, but it is an island without proof.
    agrees = (weight > 0.3).view(np.uint8)
    count, labels = cv2.connectedComponents(agrees, connectivity=4)
    proofs = np.bincount(labels.ravel(), (proof * agrees).ravel(), count)
    known = (proofs >= min(ISLAND, proofs.max())).astype(np.float32).take(labels)
    return cv2.exp(_spread(field * _thrice(known), known)), proof


def _spread(values: Array, weight: Array) -> Array:
    """Three channels, given times their weight, carried smoothly to where that is zero."""
    if min(weight.shape) < 3:
        wider = values.sum(axis=(0, 1)) / (weight.sum() + 1e-9)
    else:
        wider = stretch(_spread(cv2.pyrDown(values), cv2.pyrDown(weight)), weight.shape)
    spread: Array = (values + BARE * wider) / _thrice(weight + BARE)
    return spread


def _integral(down: Array, across: Array) -> Array:
    """The picture whose differences are nearest to these: Poisson's equation, by cosines."""
    sources = np.zeros((len(across), down.shape[1], 3), np.float32)
    sources[1:] += down
    sources[:-1] -= down
    sources[:, 1:] += across
    sources[:, :-1] -= across
    # The cosines are the eigenvectors of a second difference, and these its eigenvalues.
    values = np.add.outer(*(2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in sources.shape[:2]))
    values[0, 0] = np.inf
    rows, columns = map(_cosines, values.shape)
    spectrum = rows.T @ planes(sources) @ columns / np.float32(values)
    return cv2.merge(list(rows @ spectrum @ columns.T))


@cache
def _cosines(count: int) -> Array:
    """On so few cells, a product with these is quicker than a fast transform."""
    return cv2.dct(np.eye(count, dtype=np.float32), flags=cv2.DCT_ROWS)


def colour_map(scene: Array, frame: Array, white: float) -> Array:
    """The 3 x 4 map from one picture's colours to the other's, heeding outliers little."""
    after = frame.reshape(-1, 3)[::3]
    before = np.column_stack([scene.reshape(-1, 3)[::3], np.ones(len(after), np.float32)])
    colours, usable = np.eye(3, 4, dtype=np.float32), after.max(axis=1) < white - 1
    for _ in range(5):
        errors = after - before @ colours.T
        sizes = np.square(errors).sum(axis=1)
        weighted = before.T * (usable + 1e-3) / (1 + sizes / (2 * quantile(sizes, 0.5) + 1))
        gram = weighted @ before
        step = np.linalg.solve(gram + np.diag(1e-5 * gram.diagonal() + 1e-3), weighted @ errors)
        colours += step.T
    return colours
