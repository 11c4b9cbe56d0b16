"""The ghost-free start: a first picture of the empty scene, for SLR-IMAT to begin from.

A median keeps whoever stands still for most of the clip. Here each patch takes the look that
recurs most exactly, and then looks that turn out to hold an object's outline are voted down.
All pictures are half size.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene import ghosts
from slr_video.scene.grid import halve, largest_channel
from slr_video.scene.light import Light, Patches, measure_light, texture_match
from slr_video.scene.looks import Looks

# A sample that shows the scene where the estimate holds an object outweighs this many others.
GHOST_VOTE = 30.0
ROUNDS = 3
# A ghost is a look that holds for much of the clip. Where, over a square of this many patches,
# none holds for this share of it, the view is crowded and outlines mislead: votes count less.
CROWD_SPAN = 5
LINGERS = 0.5
# Samples behind the first, rough plate, which serves only to even out their light.
FIRST_LOOK = 32
# The light is measured again if the final plate differs from that one over this share of it.
REDRAWN = 0.02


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


def _relit(scene: Array, sample: Array, white: float, light: Light | None) -> tuple[Array, Array]:
    """The scene under the sample's light, and the sample's residual under the scene's."""
    if light is None:
        return scene, sample - scene
    lit = np.clip(light.on(scene), 0, white)
    return lit, (sample - lit) / max(light.gain, 0.5)


def find_empty(samples: Array, white: float) -> EmptyScene:
    """The empty scene behind samples (count, height, width, 3) of one unchanged view."""
    rough = Patches(Looks(samples[:: -(-len(samples) // FIRST_LOOK)]).likeliest()[0])
    textures, lights, evened = [], [], np.empty_like(samples)
    for sample, even in zip(samples, evened, strict=True):
        textures.append(Patches(sample))
        lights.append(measure_light(rough, textures[-1]))
        np.add(rough.picture, _relit(rough.picture, sample, white, lights[-1])[1], out=even)
    plate, example = _without_ghosts(evened)
    final = Patches(plate)
    if _differing(plate, rough.picture).mean() > REDRAWN:
        lights = [measure_light(final, texture) for texture in textures]
    lit, seen, residuals = [], [], evened
    for i, texture in enumerate(textures):
        scene, residuals[i] = _relit(plate, texture.picture, white, lights[i])
        lit.append(halve(scene))
        same, in_plate, in_sample = texture_match(final, texture)
        seen.append((same.sum() + 1) / ((in_plate & in_sample).sum() + 1))
    return EmptyScene(plate, example, np.array(lit), residuals, np.array(seen))


def _without_ghosts(evened: Array) -> tuple[Array, Array]:
    """The plate and the example, from samples that are all in one light."""
    looks = Looks(evened)
    plate, example = looks.likeliest()
    edges = [ghosts.edge_strength(sample) for sample in evened]
    weights = np.ones((len(evened), *looks.shape), np.float32)
    trust = np.clip(cv2.blur(looks.constancy, (CROWD_SPAN, CROWD_SPAN)) / LINGERS, 0, 1) ** 2
    for _ in range(ROUNDS):
        plate_edges = ghosts.edge_strength(example)
        votes = np.array(
            [ghosts.votes(s - plate, e, plate_edges) for s, e in zip(evened, edges, strict=True)]
        )
        weights = np.where(votes != 0, GHOST_VOTE ** (votes * trust), weights)
        before = plate
        plate, example = looks.likeliest(
            np.ascontiguousarray(weights.transpose(1, 2, 0), np.float32)
        )
        # A change too small to have an outline would bring no new votes.
        if _differing(plate, before).sum() < ghosts.SHORTEST_OUTLINE:
            break
    return plate, example


def _differing(a: Array, b: Array) -> Array:
    return largest_channel(a - b) >= ghosts.DIFFERENT
