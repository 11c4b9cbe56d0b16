"""From a working-size mask to a soft alpha at source size. See docs/model.md."""

from collections.abc import Iterator

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.pictures import SQUARE, Box, at_scale, halve, pad, stretch
from slr_video.scene.foreground.matte_features import matte_features
from slr_video.scene.weights import session

# The network's coarsest level has one value for each square of this side.
TILE = 16
# It is trained on pictures of up to this many times the working size. Larger ones are halved.
LARGEST_FACTOR = 4
# It sees this many of its own pixels around what may be object, and this many rows at a time.
CONTEXT, BAND = 12, 256
# Log odds are scaled by this, or doubt would show as transparency...
SHARPNESS = 1.5
# ...and alpha within this much of clear or of opaque is noise.
SNAP = 0.06
# A blob of which the network leaves less than this share keeps its working outline.
LEAST_KEPT = 0.3
# Thin parts add little. A blob that grows this many times as large has run into light or blur...
MOST_GROWN = 1.4
# ...and is cut back to within this many working pixels of its outline.
NEAR = 2


def network_alpha(
    frame: Array, background: Array, mask: Array, reach: Array, still: Array, factor: int
) -> Array:
    """Alpha from 0 to 255, for an 8-bit frame and its background.

    The rest are `factor` times smaller, and padded: the 0/255 mask, the area to which its objects
    may `reach`, and the background's `stillness`.
    """
    if factor > LARGEST_FACTOR:
        smaller = network_alpha(halve(frame), halve(background), mask, reach, still, factor // 2)
        return pad(stretch(smaller, (2 * len(smaller), 2 * smaller.shape[1])), frame.shape)
    alpha = np.zeros(np.multiply(mask.shape, factor), np.uint8)
    margin = -(-CONTEXT // factor)
    for box in _boxes(reach, margin):
        own = alpha[at_scale(box, factor)]
        enlarged = stretch(mask[box], own.shape)
        for rows, kept in _bands(box[0], BAND // factor, 2 * margin):
            part = rows, box[1]
            shape = factor * (rows.stop - rows.start), own.shape[1]
            pictures = (pad(p[at_scale(part, factor)], shape) for p in (frame, background))
            planes = (stretch(plane[part], shape) for plane in (mask, still))
            found = _alpha(matte_features(*pictures, *planes))
            wanted = slice(factor * (kept.start - rows.start), factor * (kept.stop - rows.start))
            alpha[at_scale((kept, box[1]), factor)] = found[wanted]
        _match_blobs(own, enlarged, factor)
    return np.ascontiguousarray(alpha[: frame.shape[0], : frame.shape[1]])


def _boxes(reach: Array, margin: int) -> list[Box]:
    """Boxes around the area and a margin, none of which overlap."""
    grown = cv2.dilate(reach, SQUARE, iterations=margin)
    while True:
        outlines = cv2.findContours(grown, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        rectangles = map(cv2.boundingRect, outlines)
        boxes = [np.s_[y : y + height, x : x + width] for x, y, width, height in rectangles]
        if all(grown[box].all() for box in boxes):
            return boxes
        for box in boxes:
            grown[box] = 255


def _bands(rows: slice, height: int, overlap: int) -> Iterator[tuple[slice, slice]]:
    """The rows that the network sees at once, and those of them whose results are kept."""
    length = rows.stop - rows.start
    count = max(round(length / height), 1)
    for index in range(count):
        first, last = (rows.start + end * length // count for end in (index, index + 1))
        seen = slice(max(first - overlap, rows.start), min(last + overlap, rows.stop))
        yield seen, slice(first, last)


def _alpha(planes: Array) -> Array:
    height, width = planes.shape[:2]
    padded = pad(planes, (height + -height % TILE, width + -width % TILE))
    rows = padded.reshape(1, 1, len(padded), -1)
    log_odds = session("matte").run(None, {"rows": rows})[0][0, 0, :height, :width]
    # The logistic function is (1 + tanh(x / 2)) / 2.
    centred = np.tanh(log_odds * (SHARPNESS / 2))
    return cv2.addWeighted(centred, 127.5 / (1 - 2 * SNAP), centred, 0, 127.5, dtype=cv2.CV_8U)


def _match_blobs(alpha: Array, enlarged: Array, factor: int) -> None:
    """The network redraws the mask's objects. In place, undo any that it has added or dropped."""
    inside = enlarged > 127
    count, labels = cv2.connectedComponents(alpha)
    if count > 1:
        is_attached = np.bincount(labels[inside], minlength=count) > 0
        if not is_attached[1:].all():
            alpha[~is_attached[labels]] = 0
        before = np.bincount(labels[inside], minlength=count)
        is_overgrown = np.bincount(labels[alpha > 127], minlength=count) > MOST_GROWN * before
        if (is_overgrown & is_attached)[1:].any():
            near = cv2.dilate(inside.view(np.uint8), SQUARE, iterations=NEAR * factor)
            alpha[is_overgrown[labels] & (near == 0)] = 0
    count, labels = cv2.connectedComponents(inside.view(np.uint8))
    own = labels[inside]
    kept = np.bincount(own, alpha[inside] > 127, count)
    is_lost = kept < LEAST_KEPT * np.bincount(own, minlength=count)
    if is_lost.any():
        alpha[is_lost[labels]] = 255
