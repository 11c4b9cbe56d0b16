"""The ghost-free start: a first picture of the empty scene, for SLR-IMAT to begin from.

A median keeps whoever stands still for most of the clip. Here each patch takes the look that
recurs most exactly, and then looks that turn out to hold an object's outline are voted down.
All pictures are half size.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.grid import halve
from slr_video.scene.light import measure_light, texture_match

# Looks are compared in patches of this many half-size pixels a side.
PATCH = 4
# Two looks within this root-mean-square distance, in levels, are the same.
SAME_LOOK = 3.5
# A look must recur in this share of the samples to set the bar for what "the same" means.
RECURRENCE = 0.04
# "Later" is by this share of the samples.
LATER = 0.33
# A pixel differs from the scene from this many levels up, in any channel.
DIFFERENT = 16.0
# A blob's outline belongs to one picture when it is this much stronger there, as a share of both.
CLEAR_OUTLINE = 0.15
# Outlines shorter than this, in half-size pixels, are too noisy to vote.
SHORTEST_OUTLINE = 24
# A sample that shows the scene where the estimate holds an object outweighs this many others.
GHOST_VOTE = 30.0
ROUNDS = 3
# A ghost is a look that holds for much of the clip. Where, over a square of this many patches,
# none holds for this share of it, the view is crowded and outlines mislead: votes count less.
CROWD_SPAN = 5
LINGERS = 0.5
# Samples behind the first, rough plate, which serves only to even out their light.
FIRST_LOOK = 32
# A blob votes only if this share of its residual survives averaging.
UNCANCELLED = 0.55
# A sample's support in the patches around counts this many times its support in the patch itself.
AROUND = 3.0
# How far "around" reaches: a Gaussian's standard deviation, in patches.
AROUND_SPAN = 1.5
# Outline within a square of this many cells counts as nearby...
NEARBY = 7
# ...and is trusted by half when it covers this share of that square.
NEARBY_COVER = 0.1

_SQUARE = np.ones((3, 3), np.uint8)


@dataclass(frozen=True, eq=False)
class EmptyScene:
    """The empty scene, and how each sample relates to it.

    Attributes:
        plate: the scene, averaged over the samples that show it.
        example: the scene with each patch from one sample, so that waves and leaves stay sharp.
        lit: per sample, the scene under its light, at coarse size.
        residuals: per sample, its difference from that, scaled to the plate's light.
        seen: per sample, the share of the scene's texture that it shows.
    """

    plate: Array
    example: Array
    lit: Array
    residuals: Array
    seen: Array


def largest_channel(residual: Array) -> Array:
    blue, green, red = cv2.split(np.abs(residual))
    return cv2.max(cv2.max(blue, green), red)


def relit(scene: Array, sample: Array, white: float) -> tuple[Array, Array]:
    """The scene under the sample's light, and the sample's residual under the scene's."""
    light = measure_light(scene, sample)
    if light is None:
        return scene, sample - scene
    lit = np.clip(light.on(scene), 0, white)
    return lit, (sample - lit) / max(light.gain, 0.5)


def find_empty(samples: Array, white: float) -> EmptyScene:
    """The empty scene behind samples (count, height, width, 3) of one unchanged view."""
    plate = _Looks(samples[:: -(-len(samples) // FIRST_LOOK)]).likeliest()[0]
    evened = plate + np.array([relit(plate, sample, white)[1] for sample in samples])
    looks = _Looks(evened)
    plate, example = looks.likeliest()
    edges = [_edges(sample) for sample in evened]
    weights = np.ones((len(samples), *looks.shape), np.float32)
    trust = np.clip(cv2.blur(looks.constancy, (CROWD_SPAN, CROWD_SPAN)) / LINGERS, 0, 1) ** 2
    for _ in range(ROUNDS):
        plate_edges = _edges(example)
        votes = np.array(
            [_votes(s - plate, e, plate_edges) for s, e in zip(evened, edges, strict=True)]
        )
        weights = np.where(votes != 0, GHOST_VOTE ** (votes * trust), weights)
        before = plate
        plate, example = looks.likeliest(weights.reshape(len(samples), -1).T)
        if largest_channel(plate - before).max() < DIFFERENT:
            break
    lit, seen, residuals = [], [], evened
    for i, sample in enumerate(samples):
        scene, residuals[i] = relit(plate, sample, white)
        lit.append(halve(scene))
        same, rough_plate, rough_sample = texture_match(plate, sample)
        seen.append((same.sum() + 1) / ((rough_plate & rough_sample).sum() + 1))
    return EmptyScene(plate, example, np.array(lit), residuals, np.array(seen))


class _Looks:
    """How alike the samples are, patch by patch."""

    def __init__(self, samples: Array) -> None:
        count, height, width, _ = samples.shape
        self.shape = height // PATCH, width // PATCH
        tiles = samples.reshape(count, self.shape[0], PATCH, self.shape[1], PATCH * 3)
        self._patches = tiles.transpose(1, 3, 0, 2, 4).reshape(-1, count, PATCH * PATCH * 3)
        centred = self._patches - self._patches[:, :1]
        distance = centred @ centred.transpose(0, 2, 1)
        energy = np.einsum("pii->pi", distance).copy()
        distance *= -2
        distance += energy[:, :, None]
        distance += energy[:, None, :]
        # Only a look that comes back much later sets the bar. Otherwise a slow object in
        # front of water or leaves, which never repeat exactly, would be taken for the scene.
        times = np.arange(count)
        apart = np.where(
            np.abs(times - times[:, None]) < LATER * count, np.float32("inf"), distance
        )
        nearest = int(RECURRENCE * (count - 1))
        apart.partition(nearest, axis=2)
        tightest = apart[:, :, nearest].min(axis=1)
        reach = 2 * tightest + SAME_LOOK**2 * centred.shape[2]
        self._alike = (distance < reach[:, None, None]).astype(np.float32)
        self.constancy = self._alike.sum(axis=2).max(axis=1).reshape(self.shape) / count

    def _best(self, weights: Array) -> Array:
        """The sample to take each patch from: one that others back up, here and all around."""
        support = (self._alike @ weights[:, :, None])[:, :, 0] - weights + np.minimum(weights, 1)
        score = np.log(np.maximum(support, 1 / GHOST_VOTE)).reshape(*self.shape, -1)
        score += AROUND * cv2.GaussianBlur(score, (0, 0), AROUND_SPAN).reshape(score.shape)
        best: Array = score.argmax(axis=2).ravel()
        return best

    def likeliest(self, weights: Array | None = None) -> tuple[Array, Array]:
        """The mean of each patch's best-supported look, and one real example of it."""
        best = self._best(
            np.ones(self._alike.shape[:2], np.float32) if weights is None else weights
        )
        every = np.arange(len(best))
        members = self._alike[every, best]
        members /= members.sum(axis=1, keepdims=True)
        mean = (members[:, None] @ self._patches)[:, 0]
        return self._picture(mean), self._picture(self._patches[every, best])

    def _picture(self, patches: Array) -> Array:
        tiles = patches.reshape(*self.shape, PATCH, PATCH * 3).transpose(0, 2, 1, 3)
        return tiles.reshape(self.shape[0] * PATCH, self.shape[1] * PATCH, 3)


def _edges(picture: Array) -> Array:
    return largest_channel(cv2.morphologyEx(picture, cv2.MORPH_GRADIENT, _SQUARE))


def _votes(residual: Array, sample_edges: Array, plate_edges: Array) -> Array:
    """Per patch: 1 where the plate holds an object, -1 where the sample does, else 0."""
    size = largest_channel(residual)
    differs = cv2.medianBlur((size > DIFFERENT).view(np.uint8), 3)
    differs = cv2.morphologyEx(differs, cv2.MORPH_CLOSE, _SQUARE)
    count, labels = cv2.connectedComponents(differs)
    outline = np.flatnonzero(differs > cv2.erode(differs, _SQUARE))
    blob = labels.ravel()[outline]
    here, there = sample_edges.ravel()[outline], plate_edges.ravel()[outline]
    length = np.bincount(blob, minlength=count)
    leans = (there - here) / (there + here + DIFFERENT)
    lean = np.bincount(blob, leans, count)
    # An object that has moved a little and its ghost make one blob, which nearby outline splits.
    nearby = np.zeros((differs.size, 2), np.float32)
    nearby[outline, 0], nearby[outline, 1] = leans, 1
    nearby = cv2.blur(halve(nearby.reshape(*differs.shape, 2)), (NEARBY, NEARBY))
    cells = labels[::2, ::2]
    overall = (lean / np.maximum(length, 1)).astype(np.float32).take(cells)
    local = nearby[..., 0] / (nearby[..., 1] + NEARBY_COVER)
    mixed = np.where(np.abs(overall) > CLEAR_OUTLINE, overall, local)
    # A smeared frame has weaker outlines too, but its residual cancels over a few pixels.
    net, gross = (cv2.blur(halve(picture), (5, 5)) for picture in (residual, size))
    net, gross = (
        np.bincount(cells.ravel(), p.ravel(), count) for p in (largest_channel(net), gross)
    )
    voters = (length >= SHORTEST_OUTLINE) & (net > UNCANCELLED * gross)
    clear = (np.abs(mixed) > CLEAR_OUTLINE) & voters.take(cells)
    return np.sign(halve(np.sign(mixed) * clear))
