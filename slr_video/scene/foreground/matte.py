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
CONTEXT, BAND = 12, 160
# Log odds are scaled by this, or doubt would show as transparency...
SHARPNESS = 1.5
# ...and alpha within this much of clear or of opaque is noise.
SNAP = 0.06
# A blob of which the network leaves less than this share keeps its working outline.
LEAST_KEPT = 0.3
# A blob that grows this many times as large has run into light or blur, if it has this many
# half-clear pixels for each that it adds. It is cut back to this many working pixels from the mask.
MOST_GROWN, SOFT = 1.4, 0.7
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
    wanted = cv2.dilate(reach, SQUARE, iterations=margin)
    for box in _boxes(wanted.copy()):
        for seen, kept in _parts(wanted, box, BAND // factor, margin):
            shape = alpha[at_scale(seen, factor)].shape
            pictures = (pad(p[at_scale(seen, factor)], shape) for p in (frame, background))
            planes = (stretch(plane[seen], shape) for plane in (mask, still))
            found = _alpha(matte_features(*pictures, *planes))
            top = factor * (kept[0].start - seen[0].start)
            own = alpha[at_scale(kept, factor)]
            own[...] = found[top : top + len(own)]
        own = alpha[at_scale(box, factor)]
        _match_blobs(own, stretch(mask[box], own.shape), factor)
    return np.ascontiguousarray(alpha[: frame.shape[0], : frame.shape[1]])


def _boxes(grown: Array) -> list[Box]:
    """Boxes around an area, none of which overlap. The area is grown to them, in place."""
    while True:
        outlines = cv2.findContours(grown, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        rectangles = map(cv2.boundingRect, outlines)
        boxes = [np.s_[y : y + height, x : x + width] for x, y, width, height in rectangles]
        if all(grown[box].all() for box in boxes):
            return boxes
        for box in boxes:
            grown[box] = 255


def _parts(wanted: Array, box: Box, height: int, overlap: int) -> Iterator[tuple[Box, Box]]:
    """What the network sees at once, and the part of it whose results are kept.

    A box is cut into bands, and of each only the `wanted` columns are taken.
    """
    rows, columns = box
    length = rows.stop - rows.start
    count = max(round(length / height), 1)
    for index in range(count):
        first, last = (rows.start + end * length // count for end in (index, index + 1))
        seen = slice(max(first - overlap, rows.start), min(last + overlap, rows.stop))
        is_wanted = wanted[first:last, columns].any(axis=0)
        ends = columns.start + np.flatnonzero(np.diff(is_wanted, prepend=False, append=False))
        for left, right in ends.reshape(-1, 2).tolist():
            yield np.s_[seen, left:right], np.s_[first:last, left:right]


def _alpha(planes: Array) -> Array:
    height, width = planes.shape[:2]
    padded = pad(planes, (height + -height % TILE, width + -width % TILE))
    rows = padded.reshape(1, 1, len(padded), -1)
    log_odds = session("matte").run(None, {"rows": rows})[0][0, 0, :height, :width]
    # The logistic function is (1 + tanh(x / 2)) / 2.
    centred = np.tanh(log_odds * (SHARPNESS / 2))
    return cv2.addWeighted(centred, 127.5 / (1 - 2 * SNAP), centred, 0, 127.5, dtype=cv2.CV_8U)


def _match_blobs(alpha: Array, enlarged: Array, factor: int) -> None:
    """The network redraws the mask's objects. In place, undo any added, overgrown or dropped."""
    inside = (enlarged > 127).view(np.uint8)
    places = np.flatnonzero(inside.view(bool))
    count, labels = cv2.connectedComponents(alpha)
    before = np.bincount(labels.take(places), minlength=count)
    after = np.bincount(labels.take(np.flatnonzero(alpha > 127)), minlength=count)
    is_soft_edge = (alpha > 0) & (alpha < 255)
    soft = np.bincount(labels.take(np.flatnonzero(is_soft_edge)), minlength=count)
    is_added = before == 0
    is_overgrown = ~is_added & (after > MOST_GROWN * before) & (soft > SOFT * (after - before))
    if is_added[1:].any():
        alpha *= ~is_added.take(labels)
    if is_overgrown[1:].any():
        near = cv2.dilate(inside, SQUARE, iterations=NEAR * factor)
        alpha *= near.view(bool) | ~is_overgrown.take(labels)

    count, labels = cv2.connectedComponents(inside)
    own = labels.take(places)
    kept = np.bincount(own, alpha.take(places) > 127, count)
    is_lost = kept < LEAST_KEPT * np.bincount(own, minlength=count)
    if is_lost.any():
        alpha[is_lost.take(labels)] = 255
