"""Taking the objects out of a frame, with their shadows, and leaving all else as it is."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.inpainting import inpainted
from slr_video.scene.camera.pictures import SQUARE, at_scale, grey, halve, stretch
from slr_video.scene.outliers.noise import Noise

# A thin part of an object, or its shadow's core, differs by this many standard deviations.
CLEARLY = 4.5
# A shadow's soft rim is darker by this many, less the second number of levels, on average over a
# square of this side. Averaging removes a sensor's noise, but not ripples.
FAINTLY, AVERAGED_OUT, RIM = 3.0, 2.0, 5
# The background replaces this many working pixels more, and then fades out over twice the second.
MARGIN, FEATHER = 2, 2


def attached(mask: Array, candidates: Array) -> Array:
    """The 0/255 mask with those of the boolean `candidates` that are connected to it."""
    both = mask | candidates.view(np.uint8)
    count, labels = cv2.connectedComponents(cv2.dilate(both, SQUARE))
    is_attached = np.zeros(count, np.uint8)
    is_attached[labels[mask > 0]] = 255
    return cv2.copyTo(is_attached.take(labels), both)


def differing(residual: Array, noise: Noise) -> Array:
    return noise.distance(residual) > CLEARLY


def shaded(residual: Array, noise: Noise) -> Array:
    return cv2.blur(grey(residual), (RIM, RIM)) < AVERAGED_OUT - FAINTLY / noise.precision


def without_objects(
    frame: Array, background: Array, covered: Array, residual: Array, guessed: Array, factor: int
) -> Array:
    """The frame with its background wherever it is `covered`.

    That is `factor` times smaller, as are the `residual` (frame less background) and the light that
    the background only `guessed`. In its place, what is left around each hole is carried across.
    """
    hole = cv2.dilate(covered, SQUARE, iterations=MARGIN)
    side = 2 * FEATHER + 1
    weight = cv2.blur(cv2.dilate(hole, SQUARE, iterations=FEATHER), (side, side))
    # Ripples and leaves are not carried in, but the light is.
    around = inpainted(halve(residual + guessed, 2), halve(hole, 2) > 0)
    offset = stretch(around, hole.shape) - guessed
    result, depth = frame.copy(), cv2.CV_8U if frame.dtype == np.uint8 else cv2.CV_16U
    for outline in cv2.findContours(weight, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(outline)
        box = np.s_[y : y + height, x : x + width]
        large = at_scale(box, factor)
        if not (seen := frame[large]).size:
            continue
        shape, within = (factor * height, factor * width), np.s_[: len(seen), : seen.shape[1]]
        filling = cv2.add(background[large], stretch(offset[box], shape)[within], dtype=depth)
        result[large] = blended(filling, seen, stretch(weight[box], shape)[within])
    return result


def blended(above: Array, below: Array, alpha: Array) -> Array:
    """Two pictures of one type, by an alpha from 0 to 255."""
    share = alpha * np.float32(1 / 255)
    if above.dtype == np.uint8:
        return cv2.blendLinear(above, below, share, 1 - share)
    mixed: Array = below + share[..., None] * (above.astype(np.float32) - below)
    return mixed.round().astype(above.dtype)
