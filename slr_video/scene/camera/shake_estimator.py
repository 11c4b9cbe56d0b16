"""Measuring how far a frame has moved from a reference picture."""

from collections.abc import Iterable

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.levels import OUTLIER, Levels
from slr_video.scene.camera.pictures import halve, magnitude
from slr_video.scene.camera.registration import FEWEST_POINTS, followed

# The picture is cut into so many parts along each side, and each gives its best corner or edge.
CORNERS, EDGES = 10, 20
# Edges weaker than this, in levels per pixel, drown in noise.
WEAKEST_EDGE = 4.0
# The corners that move together must span this share of the picture, which an object's seldom do.
LEAST_SPREAD = 0.3
# A frame is tracked only when its edges are off by this much, in working pixels.
SMALLEST_SHIFT = 0.2
# Corners are followed in the picture over its mean in this square, so light does not matter.
SURROUND = 31, 31
# A corner agrees with the camera's motion within this many working pixels.
AGREEMENT = 2.0
# Undoing the motion must leave no more than this share of the misfit at edges.
MOST_MISFIT_LEFT = 0.9


class ShakeEstimator:
    """Measures the motion of working frames against one grey reference picture."""

    def __init__(self, reference: Array) -> None:
        self._reference = _high_pass(reference)
        slopes = magnitude(*(cv2.Sobel(reference, -1, *d) for d in ((1, 0), (0, 1)))) / 8
        slopes *= slopes > WEAKEST_EDGE
        self._corners = _strongest(cv2.cornerMinEigenVal(reference, 5) * (slopes > 0), CORNERS)
        self._edges = _strongest(slopes, EDGES)
        x, y = self._edges.astype(int).T
        self._values, self._slopes = reference[y, x], slopes[y, x]
        self._places, self._smallest = y * reference.shape[1] + x, SMALLEST_SHIFT
        self._can_track = self._spans(self._corners)

    def calibrate(self, steadied: Iterable[Array], motions: list[Array | None]) -> None:
        """On a still camera, spare the tracking for grey frames no further off than usual."""
        if self._can_track and 2 * sum(motion is None for motion in motions) > len(motions):
            misfits = [self._misfit(picture.take(self._places)) for picture in steadied]
            self._smallest = max(SMALLEST_SHIFT, 1.5 * float(np.median(misfits)))

    def motion_in(self, picture: Array, levels: Levels) -> Array | None:
        """The 2 x 3 map from the scene to a BGR frame, or None if the camera has not moved."""
        edges = picture.reshape(1, -1, 3).take(self._places, axis=1)
        if not self._can_track or (misfit := self._misfit(levels.luma(edges)[0])) < self._smallest:
            return None
        frame = levels.luma(picture)
        detail = _high_pass(frame)
        halves = (halve(own).astype(np.float32) for own in (self._reference, detail))
        # Phase correlation is not fooled by rows of windows, but may be by a roll.
        for guess in 2 * np.array([cv2.phaseCorrelate(*halves)[0], (0, 0)], np.float32):
            before, after = followed(self._reference, detail, self._corners, guess)
            if len(before) < FEWEST_POINTS:
                continue
            motion, agree = cv2.estimateAffinePartial2D(before, after, None, cv2.RANSAC, AGREEMENT)
            if self._spans(before[agree.ravel() > 0]):
                where = cv2.transform(self._edges[None], motion)
                values = cv2.remap(frame, where, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
                return motion if self._misfit(values[0]) < MOST_MISFIT_LEFT * misfit else None
        return None

    def _spans(self, points: Array) -> bool:
        area = cv2.contourArea(cv2.convexHull(points)) if len(points) >= FEWEST_POINTS else 0
        return area >= LEAST_SPREAD * self._reference.size

    def _misfit(self, values: Array) -> float:
        """How far off, in pixels, a frame seems that has these values at the reference's edges.

        No edge counts for more than one, so those that an object hides weigh alike in any motion.
        """
        gain = np.sort((self._values + 1) / (np.abs(values) + 1))[len(values) // 2]
        return float(np.minimum(np.abs(values * gain - self._values) / self._slopes, 1).mean())


def _high_pass(picture: Array) -> Array:
    logs = 300 * cv2.log(cv2.max(picture, 0) + OUTLIER)
    return cv2.addWeighted(logs, 1, cv2.blur(logs, SURROUND), -1, 128, dtype=cv2.CV_8U)


def _strongest(score: Array, parts: int) -> Array:
    """The (x, y) of the highest score in each part of the picture, if that is above zero."""
    height, width = (max(side // parts, 2) for side in score.shape)
    rows, columns = score.shape[0] // height, score.shape[1] // width
    cut = score[: rows * height, : columns * width].reshape(rows, height, columns, width)
    blocks = cut.transpose(0, 2, 1, 3).reshape(rows, columns, -1)
    i, j = np.nonzero(blocks.max(axis=2) > 0)
    y, x = np.divmod(blocks.argmax(axis=2)[i, j], width)
    return np.column_stack([x + j * width, y + i * height]).astype(np.float32)
