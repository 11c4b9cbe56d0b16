"""The learned outlier rule: a small U-Net, run only around what differs. See docs/model.md."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import chain

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.pictures import SQUARE, Box, at_scale, halve
from slr_video.scene.outliers.features import features
from slr_video.scene.outliers.noise import Noise
from slr_video.scene.weights import session

# The network's coarsest level has one value for each square of this side.
TILE = 16
# Its last layer gives 2 x 2 pixels by four filters. A blur of this side removes their checkerboard.
SMOOTHING = 3
# Changes are looked for in squares of this side.
STEP = 4
# A faint thing is told from light only by its surroundings. So a box that is longer than the first
# number of squares, and holds more than a speck, is grown to sides of the second, in pixels.
SPECK, CONTEXT = 4, 48
# A square has changed if 2 x 2 pixels are off by the first number of deviations on average, or
# 6 x 6 pixels by the second. Below that, the network would mark a codec's blotches.
LEAST_DISTANCES = 4.5, 2.7
# As the threshold rule's distance does, the log odds must pass a limit over the sensitivity. They
# are counted from this far below zero, so that at a sensitivity of 1 the limit is even odds.
# From 2 up it falls in a straight line, or the faintest things would never pass.
LIMIT = 4.0
# A pixel has the full score from log odds of this much over the limit. Nearly every real object
# reaches that at some time, and shadows, reflections and blotches seldom do.
SURE = 6.0
# A box keeps its scores while no distance in it moves by this many deviations.
UNCHANGED = 1.0
# A run of the network takes at most this many boxes of CONTEXT, and by default as many frames wait.
BATCH = 8

# For each box: views of its scores, its frame, its background and the planes of its noise.
Stack = list[list[Array]]


class Network:
    """Scores frame after frame. What has not changed is background.

    On a small box, most time is overhead. So a frame's boxes of one width are stacked into one
    picture, which waits to be run in a batch with those of its shape from later frames.
    """

    def __init__(self, sensitivity: float, margin: int) -> None:
        self._margin = margin
        self._least = LIMIT / sensitivity - LIMIT if sensitivity < 2 else -sensitivity
        self._gain = max(sensitivity, 1) ** 0.5
        # The last scores, and the distances that the network was shown when it made each part.
        self._scores: Array = np.zeros((0, 0))
        self._shown = self._background = self._halved = self._scores
        self._queued: dict[tuple[int, int], list[Stack]] = defaultdict(list)
        self._kept: list[tuple[Array, Array]] = []

    def __call__(self, frame: Array, background: Array, noise: Noise) -> Callable[[], Array]:
        if background is not self._background:
            self._background, self._halved = background, halve(background)
        distance = noise.halved.distance(halve(frame) - self._halved)
        scores, shown = np.zeros(frame.shape[:2], np.uint8), np.zeros_like(distance)
        stacks: dict[int, Stack] = defaultdict(list)
        for box in (boxes := _changed_boxes(distance, self._gain, self._margin, scores.shape)):
            half = at_scale(box, 1 / 2)
            # A codec repeats most of a picture exactly, so a box may keep its scores for long.
            now, then = distance[half], self._shown[half]
            if then.size and cv2.norm(now, then, cv2.NORM_INF) < UNCHANGED:
                self._kept.append((scores[box], self._scores[box]))
                shown[half] = then
            else:
                crops = [picture[box] for picture in (scores, frame, background, *noise.factors)]
                stacks[scores[box].shape[1]].append(crops)
                shown[half] = now
        for width, stack in stacks.items():
            self._queued[sum(len(crops[0]) for crops in stack), width].append(stack)
        self._scores, self._shown = scores, shown
        return partial(self._completed, scores) if boxes else scores.view

    def _completed(self, scores: Array) -> Array:
        """One frame's scores, after all that is queued has been run."""
        while self._queued:
            (height, width), stacks = self._queued.popitem()
            count = max(BATCH * CONTEXT**2 // (height * width), 1)
            for start in range(0, len(stacks), count):
                _score(stacks[start : start + count], self._least)
        while self._kept:
            own, earlier = self._kept.pop(0)
            np.maximum(own, earlier, out=own)
        return scores


def _score(batch: list[Stack], least: float) -> None:
    """Raise each box's scores by how far its log odds pass `least`."""
    scores, *inputs = zip(*chain(*batch), strict=True)
    frames, backgrounds, *factors = map(np.concatenate, inputs)
    given = features(frames, backgrounds, Noise(tuple(factors)), len(batch))
    count, height, _, width = given.shape
    if height % TILE or width % TILE:
        given = np.pad(given, ((0, 0), (0, -height % TILE), (0, 0), (0, -width % TILE)), "edge")
    logits = session("frame").run(None, {"planes": given})[0].reshape(count, -1, given.shape[3])
    logits = logits[:, :height, :width]
    over = np.vstack([cv2.GaussianBlur(own, (SMOOTHING, SMOOTHING), 0) for own in logits]) - least
    # A half is added so that all above the limit rounds up to 1 or more.
    found = cv2.addWeighted(over, 255 / SURE, over, 0, 0.5, dtype=cv2.CV_8U)
    for own in scores:
        np.maximum(own, found[: len(own)], out=own)
        found = found[len(own) :]


def _changed_boxes(distance: Array, gain: float, margin: int, shape: tuple[int, ...]) -> list[Box]:
    """Boxes around all that differs, none of which overlap before they are grown to whole tiles."""
    near, wide = (least / gain for least in LEAST_DISTANCES)
    differs = ((distance > near) | (cv2.blur(distance, (3, 3)) > wide)) * np.uint8(255)
    whole = cv2.dilate(halve(differs), SQUARE, iterations=margin)
    left, top, width, height = cv2.boundingRect(whole)
    squares, covered, boxes = whole[top : top + height, left : left + width], 0, []
    stats: list[list[int]] = []
    while len(stats) != 1 and covered < cv2.countNonZero(whole):
        covered = cv2.countNonZero(whole)
        stats = cv2.connectedComponentsWithStats(squares, connectivity=4)[2][1:, :4].tolist()
        for x, y, width, height in stats:
            squares[y : y + height, x : x + width] = 1
    for x, y, across, down in stats:
        least = CONTEXT if max(across, down) > SPECK else 0
        rows = _span(top + y, down, least, shape[0])
        boxes.append((rows, _span(left + x, across, least, shape[1])))
    return boxes


def _span(first: int, count: int, least: int, end: int) -> slice:
    """So many squares, grown on both sides to whole tiles, and moved into the picture."""
    length = max(STEP * count + -(STEP * count) % TILE, least)
    start = max(min(STEP * first - (length - STEP * count) // 2, end - length), 0)
    return slice(start, start + length)
