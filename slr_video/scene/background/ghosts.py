"""Where a sample differs from the plate, which of the two holds the object?

The one in which the differing blob's outline is an edge. All pictures are half size.
"""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import DIFFERENT, SQUARE, halve, largest_channel

# A blob's outline belongs to one picture when it is this much stronger there, as a share of both.
CLEAR_OUTLINE = 0.2


def edge_strength(picture: Array) -> Array:
    """Blurred first, since gravel and grass have as many fine edges as any object."""
    return largest_channel(cv2.morphologyEx(cv2.blur(picture, (3, 3)), cv2.MORPH_GRADIENT, SQUARE))


def votes(sample: Array, plate: Array, plate_edges: Array) -> Array:
    """Per patch: 1 where the plate holds an object, -1 where the sample does, else 0."""
    residual, sample_edges = sample - plate, edge_strength(sample)
    differs = cv2.medianBlur((largest_channel(residual) > DIFFERENT).view(np.uint8), 3)
    differs = cv2.morphologyEx(differs, cv2.MORPH_CLOSE, SQUARE)
    count, labels = cv2.connectedComponents(cv2.dilate(differs, SQUARE))
    outline = np.flatnonzero(differs > cv2.erode(differs, SQUARE))
    blob = labels.ravel()[outline]
    here, there = sample_edges.ravel()[outline], plate_edges.ravel()[outline]
    length = np.bincount(blob, minlength=count)
    lean = np.bincount(blob, (there - here) / (there + here + DIFFERENT), count)
    # Of a faint or a smeared thing only parts differ, and their outline is the scene's texture.
    cells = labels[::2, ::2]
    excess = largest_channel(cv2.blur(halve(residual), (3, 3))) - 1.5 * DIFFERENT
    voters = np.bincount(cells.ravel(), excess.ravel(), count) > 0
    clear = voters & (np.abs(lean) > CLEAR_OUTLINE * length)
    return np.sign(halve((np.sign(lean) * clear).astype(np.float32).take(cells)))
