"""Where an object covers the scene in every sample. All pictures are half size."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.pictures import SQUARE

# A pixel's evidence is the samples' lowest log odds, less this share of their range: where objects
# only pass, the network is much surer of some samples than of others.
RANGE_COST = 0.4
# An area needs this much evidence somewhere. It takes in all around that has more than none...
SURE = 2.5
# ...or more than this, if the usual sample there is like less than this share of the others.
DOUBTFUL, RESTLESS = -3.0, 0.7
# The scene was seen where this many samples win the vote by outlines, each like so many others.
WITNESSES = 2


def never_seen(log_odds: Array, votes: Array, recurrence: Array) -> Array:
    """Each of the three has a value for each pixel of each sample."""
    ordered = np.sort(log_odds, axis=0)
    # One sample in 32 may be wrong either way.
    spare = len(ordered) // 32
    least, most = ordered[spare], ordered[-1 - spare]
    evidence = least - RANGE_COST * (most - least)
    if evidence.max() <= SURE:
        return np.zeros(evidence.shape, bool)

    is_restless = np.median(recurrence, axis=0) < RESTLESS * len(recurrence)
    covered = (evidence > 0) | (is_restless & (evidence > DOUBTFUL))
    covered = cv2.morphologyEx(covered.view(np.uint8), cv2.MORPH_CLOSE, SQUARE)
    witnesses = (votes > 0) & (recurrence >= WITNESSES)
    covered[witnesses.sum(axis=0) >= WITNESSES] = 0
    covered = cv2.morphologyEx(covered, cv2.MORPH_OPEN, SQUARE)

    count, labels = cv2.connectedComponents(covered)
    is_sure = np.bincount(labels[evidence > SURE], minlength=count) > 0
    is_sure[0] = False
    hidden: Array = is_sure[labels]
    return hidden


def around_hidden(hidden: Array) -> Array:
    """What is inpainted: a little more than is hidden, so that no outline is left behind."""
    return cv2.dilate(hidden.view(np.uint8), SQUARE).view(bool)
