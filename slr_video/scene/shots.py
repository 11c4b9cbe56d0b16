"""Lasting changes of the whole view: a switch to infrared, the lights, a camera turned."""

from itertools import pairwise

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.grid import largest_channel
from slr_video.scene.noise import chroma
from slr_video.scene.ranks import medians

# A view must last this many samples on both sides of a change.
LASTING = 3
# A cell has changed from this many levels up, and is steady below half of that.
CHANGE = 16.0
# The share of the picture that must change from one steady look to another.
CHANGED_SHARE = 0.5
# Colour has come or gone when the median saturation changes by this factor.
COLOUR_FACTOR = 4.0
# Saturation below this, in levels, is a codec's noise.
CODEC_CHROMA = 0.5


def find_shots(coarse: Array) -> list[slice]:
    """Split samples (count, height, width, 3), in order of time, into runs of one view."""
    cells = np.ascontiguousarray(coarse[:, ::2, ::2])
    saturation = medians(cv2.magnitude(*chroma(cells.reshape(len(cells), -1, 3))), 1) + CODEC_CHROMA
    cuts = [0]
    for i in range(LASTING, len(cells) - LASTING + 1):
        if i - cuts[-1] < LASTING:
            continue
        before, after = slice(i - LASTING, i), slice(i, i + LASTING)
        changed = largest_channel(cells[i] - cells[i - 1]) > CHANGE
        for side in (before, after) if changed.mean() > CHANGED_SHARE else ():
            changed &= largest_channel(np.ptp(cells[side], axis=0)) < CHANGE / 2
        sides = saturation[before], saturation[after]
        recoloured = any(a.min() > COLOUR_FACTOR * b.max() for a, b in (sides, sides[::-1]))
        if recoloured or changed.mean() > CHANGED_SHARE:
            cuts.append(i)
    return [slice(*ends) for ends in pairwise([*cuts, len(cells)])]
