"""Where a sample differs from the plate, which of the two holds the object?

The one in which the differing blob's outline is an edge. All pictures are half size.
"""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import SQUARE, halve, largest_channel

# A pixel differs from the scene from this many levels up, in any channel.
DIFFERENT = 16.0
# A blob's outline belongs to one picture when it is this much stronger there, as a share of both.
CLEAR_OUTLINE = 0.15
# Outlines shorter than this, in pixels, are too noisy to vote.
SHORTEST_OUTLINE = 10
# A blob votes only if this share of its residual survives averaging.
UNCANCELLED = 0.55
# Outline within a square of this many cells counts as nearby...
NEARBY = 7
# ...and is trusted by half when it covers this share of that square.
NEARBY_COVER = 0.1


def edge_strength(picture: Array) -> Array:
    """Blurred first, since gravel and grass have as many fine edges as any object."""
    return largest_channel(cv2.morphologyEx(cv2.blur(picture, (3, 3)), cv2.MORPH_GRADIENT, SQUARE))


def votes(residual: Array, sample_edges: Array, plate_edges: Array) -> Array:
    """Per patch: 1 where the plate holds an object, -1 where the sample does, else 0."""
    size = largest_channel(residual)
    differs = cv2.medianBlur((size > DIFFERENT).view(np.uint8), 3)
    differs = cv2.morphologyEx(differs, cv2.MORPH_CLOSE, SQUARE)
    count, labels = cv2.connectedComponents(cv2.dilate(differs, SQUARE))
    outline = np.flatnonzero(differs > cv2.erode(differs, SQUARE))
    blob = labels.ravel()[outline]
    here, there = sample_edges.ravel()[outline], plate_edges.ravel()[outline]
    length = np.bincount(blob, minlength=count)
    leans = (there - here) / (there + here + DIFFERENT)
    lean = np.bincount(blob, leans, count)
    # An object that has moved a little and its ghost make one blob, which nearby outline splits.
    nearby = np.zeros((differs.size, 2), np.float32)
    nearby[outline, 0], nearby[outline, 1] = leans, 1
    nearby = cv2.blur(halve(nearby.reshape(*differs.shape, 2)), (NEARBY, NEARBY))
    cells = labels[::2, ::2]
    overall = (lean / np.maximum(length, 1)).astype(np.float32).take(cells)
    local = nearby[..., 0] / (nearby[..., 1] + NEARBY_COVER)
    mixed = np.where(np.abs(overall) > CLEAR_OUTLINE, overall, local)
    # A smeared frame has weaker outlines too, but its residual cancels over a few pixels.
    net, gross = (cv2.blur(halve(picture), (5, 5)) for picture in (residual, size))
    net, gross = (
        np.bincount(cells.ravel(), p.ravel(), count) for p in (largest_channel(net), gross)
    )
    voters = (length >= SHORTEST_OUTLINE) & (net > UNCANCELLED * gross)
    clear = (np.abs(mixed) > CLEAR_OUTLINE) & voters.take(cells)
    return np.sign(halve(np.sign(mixed) * clear))
