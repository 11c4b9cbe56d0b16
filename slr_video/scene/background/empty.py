"""The ghost-free start: a first picture of the empty scene, for SLR-IMAT to begin from.

A median keeps whoever stays for most of the clip. Here the sample network marks the objects, and
each pixel is a mean of the samples that it leaves, weighted by how often their appearance recurs.
All pictures are half size.
"""

from typing import NamedTuple

import cv2
import numpy as np

from slr_video.arrays import Array, stacked
from slr_video.scene.background.crowds import crowded, fitting_samples
from slr_video.scene.background.ghosts import outline_votes
from slr_video.scene.background.inpainting import inpainted
from slr_video.scene.background.light import DARK, Light, measure_light
from slr_video.scene.background.never_seen import around_hidden, never_seen
from slr_video.scene.camera.pictures import halve, most_typical
from slr_video.scene.camera.shots import KEPT, texture_kept
from slr_video.scene.outliers.sample_features import recurrence_of
from slr_video.scene.outliers.sample_network import mark_samples
from slr_video.scene.settings import Detector

# The most samples behind a first, rough estimate: the plate here, and the noise in `marking`.
ROUGH_SAMPLES = 32
# A sample's weight in the plate rises with this power of its recurrence...
RECURRENCE_POWER = 3.0
# ...and with this power of the probability that it shows no object.
CLEAR_POWER = 3.0
# The scene shows in whole areas, so the recurrence around a pixel, in a Gaussian of this many
# pixels, counts this many times its own.
AROUND_SPAN, AROUND = 8.0, 1.0
# A vote by outlines multiplies a weight, or divides it, by e to this power.
VOTE = 14.0
# A sample may show an object from these log odds up. One that is missed swells the noise.
MARKED = -1.0
# A sample is in infrared if it has under this share of the colour of the most colourful ones.
INFRARED = 0.2


class EmptyScene(NamedTuple):
    """`lit` is the `plate` in each sample's light. The rest are booleans.

    `objects` marks them in each sample, and `sources` what the plate was made from. The plate is
    inpainted where the scene is `hidden` in every sample, and just around that.
    """

    plate: Array
    lit: Array
    objects: Array
    sources: Array
    hidden: Array


def find_empty(
    samples: Array,
    white: float,
    rough: Array | None,
    detector: Detector,
    *,
    on_canvas: bool,
    all_seen: bool = False,
) -> EmptyScene:
    """The scene behind samples (count, height, width, 3) of one view.

    An earlier, `rough` picture of it spares a search. If the scene is taken to be `all_seen`,
    what looks like an object in every sample is part of it.
    """
    evened, lights = in_one_light(samples, white, rough)
    recurrence = recurrence_of(evened)
    scores = _recurrence_scores(recurrence)
    log_odds = mark_samples(evened) if detector == "network" else None
    if log_odds is not None:
        scores += _clearness_scores(log_odds)
    votes = outline_votes(evened, _weighted_mean(evened, _weights(scores)))
    weights = _weights(scores + np.float32(VOTE) * votes)
    if log_odds is None:
        objects, hidden = np.zeros(votes.shape, bool), np.zeros(votes.shape[1:], bool)
    else:
        objects = (log_odds > MARKED) & (votes <= 0)
        hidden = never_seen(log_odds, votes, recurrence)
    # Infrared changes each surface in its own way, and one of them can look like someone who sways.
    if all_seen or (hidden.any() and _changes_to_infrared(samples)):
        objects &= ~around_hidden(hidden)
        hidden = np.zeros_like(hidden)
    in_crowd = crowded(recurrence) & ~hidden
    # On a canvas, this would spread the smear that a followed subject leaves.
    if in_crowd.any() and not on_canvas:
        chosen = fitting_samples(evened, _weighted_mean(evened, weights), in_crowd)
        weights[:, in_crowd] = np.arange(len(evened))[:, None] == chosen
    plate = inpainted(_weighted_mean(evened, weights), around_hidden(hidden))
    lit = _relit(plate, lights, white)
    return EmptyScene(plate, lit, objects, weights > 0.5, hidden)


def in_one_light(
    samples: Array, white: float, rough: Array | None
) -> tuple[Array, list[Light | None]]:
    """The samples with their lights taken out, and those lights."""
    # A real frame is in one light all over, where a mix of several would show its seams.
    few, typical = samples[:: -(-len(samples) // ROUGH_SAMPLES)], samples[most_typical(samples)]
    if rough is None or texture_kept(rough, typical) < KEPT:
        evened = _evened(few, _lights(typical, few, white), typical, white)
        rough = _weighted_mean(evened, _weights(_recurrence_scores(recurrence_of(evened))))
    lights = _lights(rough, samples, white)
    return _evened(samples, lights, rough, white), lights


def _changes_to_infrared(samples: Array) -> bool:
    cells = np.array([halve(sample, 2) for sample in samples])
    tints = cells - cells.mean(axis=3, keepdims=True)
    colour = tints.std(axis=(1, 2)).mean(axis=1) / (cells.std(axis=(1, 2, 3)) + 1)
    return bool(np.quantile(colour, 0.1) < INFRARED * np.quantile(colour, 0.9))


def known_empty(samples: Array, white: float) -> EmptyScene:
    """The same, where the first sample is known to show it."""
    plate = samples[0].copy()
    objects, sources = np.zeros((2, *samples.shape[:3]), bool)
    sources[0] = True
    lit = _relit(plate, _lights(plate, samples, white), white)
    return EmptyScene(plate, lit, objects, sources, objects[0])


def _recurrence_scores(recurrence: Array) -> Array:
    scores = np.log1p(recurrence, dtype=np.float32)
    for score in scores:
        score += AROUND * cv2.GaussianBlur(score, (0, 0), AROUND_SPAN)
    return np.multiply(scores, RECURRENCE_POWER / (1 + AROUND), out=scores)


def _clearness_scores(log_odds: Array) -> Array:
    scores: Array = -CLEAR_POWER * np.log1p(np.exp(np.minimum(log_odds, 30)))
    return scores


def _weights(scores: Array) -> Array:
    """From their logarithms, each sample's weight in the plate: 1 for the best at each pixel."""
    relative = scores - scores.max(axis=0)
    weights: Array = np.exp(relative.clip(min=-30, out=relative), out=relative)
    return weights


def _weighted_mean(samples: Array, weights: Array) -> Array:
    total = np.zeros_like(samples[0])
    for sample, weight in zip(samples, weights, strict=True):
        cv2.accumulateProduct(sample, cv2.cvtColor(weight, cv2.COLOR_GRAY2BGR), total)
    mean: Array = np.maximum(total / weights.sum(axis=0)[..., None], 0)
    return mean


def _lights(scene: Array, samples: Array, white: float) -> list[Light | None]:
    return [measure_light(scene, sample, white) for sample in samples]


def _relit(scene: Array, lights: list[Light | None], white: float) -> Array:
    lit = (np.clip(light.on(scene), 0, white) if light else scene for light in lights)
    return stacked(lit, len(lights))


def _evened(samples: Array, lights: list[Light | None], scene: Array, white: float) -> Array:
    """Each sample as it would be in the scene's own light.

    A dark sample's difference from the scene is no more than doubled, since its noise would be too.
    """
    found, usual = _relit(scene, lights, white), cv2.blur(scene, (5, 5)) + DARK
    for lit, sample, light in zip(found, samples, lights, strict=True):
        gain = np.minimum(usual / (cv2.blur(lit, (5, 5)) + DARK), 2) if light else 1
        lit[...] = (sample - lit) * gain + scene
    return found
