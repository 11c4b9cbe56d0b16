"""Where an object covers the scene in every sample. All pictures are half size."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.pictures import SQUARE
from slr_video.scene.outliers.sample_network import groups

# A pixel's evidence is the samples' lowest log odds, less this share of their range: where objects
# only pass, the network is much surer of some samples than of others.
RANGE_COST = 0.4
# An area needs this much evidence over a small square, or this much over a wide one: (side, mean).
SEEDS = (5, 2.5), (11, 0.4)
# It takes in all around that has more than none...
# ...or more than this, if the usual sample there is like less than this share of the others.
DOUBTFUL, RESTLESS = -3.0, 0.7
# The scene was seen where this many samples win the vote by outlines, each like so many others.
WITNESSES = 2


def never_seen(log_odds: Array, votes: Array, recurrence: Array) -> Array:
    """Each of the three has a value for each pixel of each sample."""
    evidence = np.mean([_evidence(log_odds[group]) for group in groups(len(log_odds))], axis=0)
    is_seed = np.any([cv2.blur(evidence, (side, side)) > least for side, least in SEEDS], axis=0)
    if not is_seed.any():
        return np.zeros(evidence.shape, bool)

    is_restless = np.median(recurrence, axis=0) < RESTLESS * len(recurrence)
    covered = (evidence > 0) | (is_restless & (evidence > DOUBTFUL))
    covered = cv2.morphologyEx(covered.view(np.uint8), cv2.MORPH_CLOSE, SQUARE)
    witnesses = (votes > 0) & (recurrence >= WITNESSES)
    covered[witnesses.sum(axis=0) >= WITNESSES] = 0
    covered = cv2.morphologyEx(covered, cv2.MORPH_OPEN, SQUARE)

    count, labels = cv2.connectedComponents(covered)
    is_sure = np.bincount(labels[is_seed], minlength=count) > 0
    is_sure[0] = False
    hidden: Array = is_sure[labels]
    return hidden


def _evidence(log_odds: Array) -> Array:
    evidence: Array = log_odds.min(axis=0) - RANGE_COST * np.ptp(log_odds, axis=0)
    return evidence


def around_hidden(hidden: Array) -> Array:
    """What is inpainted: a little more than is hidden, so that no outline is left behind."""
    return cv2.dilate(hidden.view(np.uint8), SQUARE).view(bool)
