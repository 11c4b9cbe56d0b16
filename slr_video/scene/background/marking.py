"""The outlier rule inside the fit: marking the objects in the samples, at half size.

Objects, background and noise each need the other two. So the noise starts from each pixel's
quieter samples that the sample network left unmarked. The rule's marks and the mean of what they
leave then take turns.
"""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.empty import ROUGH_SAMPLES
from slr_video.scene.camera.levels import OUTLIER
from slr_video.scene.camera.pictures import SQUARE, largest_channel
from slr_video.scene.outliers.noise import NOISE_FLOOR, Noise
from slr_video.scene.outliers.rule import outlier_rule
from slr_video.scene.settings import Detector

# At first a sample counts as background where it is within twice this quantile of all residuals.
QUIETER = 0.04
# What the rule passes is still left out from this many standard deviations up: a shadow, or an
# object that it missed, would swell the noise until all objects there were missed.
FAR = 9.0
# From this many, that holds for a speck too: at half size, a fly is two pixels wide.
VERY_FAR = 18.0
# The network sees objects less well at half size, and one that it misses spoils a whole window.
SENSITIVITY = 2.0
# The rule finds objects of this share of the picture by itself. So a mark that is as large, and
# that it does not confirm, is light, which the low-rank part must learn.
LARGE = 0.04


def mark_objects(
    samples: Array,
    backgrounds: Array,
    shown: Array,
    objects: Array,
    detector: Detector,
    *,
    known: bool,
    warped: bool,
) -> Array:
    """Where each sample shows the empty scene, as 0 or 1. `backgrounds` are corrected in place.

    `shown` is 1 where a sample has any picture of the scene, and `objects` are known already.
    Backgrounds that are `known` may differ from all the samples, by an object that never moves,
    and that is no noise. If the samples are `warped` into line, fine edges differ among them, and
    that is noise.
    """
    sizes = np.array([_size(*pair) for pair in zip(samples, backgrounds, strict=True)])
    # What its background explains, such as light with edges, need not be left out.
    unmarked = shown & ~(objects & (sizes > OUTLIER / 2))
    allowed = unmarked | (shown & np.array([_large_blobs(own) for own in objects]))
    clean, marked = _quieter(sizes, unmarked), range(len(samples))
    rule = outlier_rule(detector, SENSITIVITY if detector == "network" else 1)
    for step in (-(-len(samples) // ROUGH_SAMPLES), 1):
        offset = _mean_residual(samples, backgrounds, clean, marked) if known else 0
        residuals = ((samples[i] - backgrounds[i] - offset, clean[i] & unmarked[i]) for i in marked)
        noise = Noise.of(residuals, clean[0].shape)
        for i in (marked := range(0, len(samples), step)):
            seen = cv2.copyTo(samples[i], shown[i], backgrounds[i].copy())
            distance = noise.distance(seen - backgrounds[i])
            far = cv2.medianBlur(cv2.compare(distance, FAR, cv2.CMP_GT), 3)
            if not warped:
                far |= cv2.compare(distance, VERY_FAR, cv2.CMP_GT)
            marks = rule(seen, backgrounds[i], noise)() | far
            clean[i] = allowed[i] & (cv2.dilate(marks, SQUARE) == 0)
        backgrounds += _mean_residual(samples, backgrounds, clean, marked)
    return clean


def _large_blobs(marks: Array) -> Array:
    _, labels, stats, _ = cv2.connectedComponentsWithStats(marks.view(np.uint8))
    is_large: Array = stats[:, cv2.CC_STAT_AREA] > LARGE * marks.size
    return is_large[labels] & marks


def _size(sample: Array, background: Array) -> Array:
    return cv2.blur(largest_channel(sample - background), (3, 3))


def _quieter(sizes: Array, shown: Array) -> Array:
    sizes[shown == 0] = np.inf
    ranks = (QUIETER * shown.sum(axis=0, keepdims=True)).astype(int)
    quiet = np.take_along_axis(np.sort(sizes, axis=0), ranks, 0)
    chosen: Array = (sizes <= 2 * quiet + NOISE_FLOOR).view(np.uint8) & shown
    return chosen


def _mean_residual(samples: Array, backgrounds: Array, clean: Array, chosen: range) -> Array:
    total = np.zeros_like(samples[0])
    for i in chosen:
        cv2.accumulate(samples[i] - backgrounds[i], total, clean[i])
    mean: Array = total / (clean[chosen].sum(axis=0, dtype=np.float32)[..., None] + 0.5)
    return mean
