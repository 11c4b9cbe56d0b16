"""The ghost-free start: a first picture of the empty scene, for SLR-IMAT to begin from.

A median keeps whoever stands still for most of the clip. Here each patch takes the mode,
or appearance that recurs most often. Modes that turn out to hold an object are down-weighted.
All pictures are half size.
"""

import cv2
import numpy as np

from slr_video.arrays import Array, stacked
from slr_video.scene.background import ghosts
from slr_video.scene.background.light import DARK, Light, measure_light
from slr_video.scene.background.patch_modes import PATCH, PatchModes, mended
from slr_video.scene.camera.grid import contrast, enlarge, most_typical
from slr_video.scene.camera.shots import KEPT, texture_kept

# A sample that shows the scene where the estimate holds an object outweighs this many others.
GHOST_VOTE = 100.0
# A patch is crowded, and may never be wholly clear, if no mode holds for this many samples and
# for half of them.
CROWDED = 5
# The most samples behind a first, rough estimate: the plate here, and the noise in `marking`.
ROUGH_SAMPLES = 32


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


def find_empty(
    samples: Array, white: float, rough: Array | None, *, mend: bool
) -> tuple[Array, Array]:
    """The empty scene behind samples (count, height, width, 3) of one view, and it in their lights.

    An earlier, `rough` picture of it spares a search. With `mend`, crowded patches are mended.
    """
    # A real frame is in one light all over, where patches of several would show their seams.
    few, typical = samples[:: -(-len(samples) // ROUGH_SAMPLES)], samples[most_typical(samples)]
    if rough is None or texture_kept(rough, typical) < KEPT:
        lights = _lights(typical, few, white)
        rough = np.maximum(PatchModes(_evened(few, lights, typical, white)).likeliest(), 0)
    lights = _lights(rough, samples, white)
    plate = np.maximum(_without_ghosts(_evened(samples, lights, rough, white), mend=mend), 0)
    return plate, _relit(plate, lights, white)


def known_empty(samples: Array, white: float) -> tuple[Array, Array]:
    """The same, where the first sample is known to show it."""
    return samples[0].copy(), _relit(samples[0], _lights(samples[0], samples, white), white)


def _without_ghosts(evened: Array, *, mend: bool) -> Array:
    """The plate, from samples that are all in one light."""
    modes = PatchModes(evened)
    plate = modes.likeliest()
    # Outlines are judged at full contrast, so that a dim scene has them too.
    gain = 1 / contrast(plate)
    edges = ghosts.edge_strength(gain * plate)
    votes = np.dstack([ghosts.votes(gain * sample, gain * plate, edges) for sample in evened])
    plate = modes.likeliest(GHOST_VOTE ** np.sign(votes))
    crowded = enlarge(modes.commonest < min(CROWDED, len(evened) / 2), PATCH)
    return mended(evened, plate, crowded) if crowded.any() and mend else plate
