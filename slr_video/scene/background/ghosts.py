"""Where a sample differs from the plate, which of the two holds the object?

The one in which the differing blob's outline is an edge. This needs no motion, so it decides for
what rests dead still, where the sample network is unsure. All pictures are half size.
"""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.levels import DIFFERENT, contrast
from slr_video.scene.camera.pictures import SQUARE, halve, largest_channel

# A blob's outline belongs to one picture when it is this much stronger there, as a share of both.
CLEAR_OUTLINE = 0.2


def outline_votes(samples: Array, plate: Array) -> Array:
    """For each pixel of each sample: 1 where the plate holds an object, -1 where it does, or 0."""
    # Outlines are judged at full contrast, so that a dim scene has them too.
    gain = 1 / contrast(plate)
    plate = gain * plate
    plate_edges = _edge_strength(plate)
    return np.array([_votes(gain * sample, plate, plate_edges) for sample in samples])


def _edge_strength(picture: Array) -> Array:
    """Blurred first, since gravel and grass have as many fine edges as any object."""
    gradient = cv2.morphologyEx(cv2.blur(picture, (3, 3)), cv2.MORPH_GRADIENT, SQUARE)
    return largest_channel(gradient)


def _votes(sample: Array, plate: Array, plate_edges: Array) -> Array:
    residual = sample - plate
    differs = cv2.medianBlur((largest_channel(residual) > DIFFERENT).view(np.uint8), 3)
    differs = cv2.morphologyEx(differs, cv2.MORPH_CLOSE, SQUARE)
    count, labels = cv2.connectedComponents(cv2.dilate(differs, SQUARE))

    outline = differs > cv2.erode(differs, SQUARE)
    in_sample, in_plate = _edge_strength(sample)[outline], plate_edges[outline]
    leans = (in_plate - in_sample) / (in_plate + in_sample + DIFFERENT)
    length = np.bincount(labels[outline], minlength=count)
    lean = np.bincount(labels[outline], leans, count)

    # Of a faint or a smeared thing only parts differ, and their outline is the scene's texture.
    excess = largest_channel(cv2.blur(halve(residual), (3, 3))) - 1.5 * DIFFERENT
    is_strong = np.bincount(labels[::2, ::2].ravel(), excess.ravel(), count) > 0
    is_clear = is_strong & (np.abs(lean) > CLEAR_OUTLINE * length)
    votes: Array = (np.sign(lean) * is_clear).astype(np.int8).take(labels)
    return votes
