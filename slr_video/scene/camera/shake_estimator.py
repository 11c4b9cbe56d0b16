"""Measuring how far a frame has moved from a reference picture."""

from collections.abc import Iterable

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import Levels, halve
from slr_video.scene.camera.ranks import median, quantile

# The picture is cut into ZONES x ZONES parts. Each gives a few corners and edge pixels, and many
# of the parts must move together, which an object seldom makes them do.
ZONES = 5
FEWEST_ZONES = 8
# The corners that move together must also span this share of the picture.
LEAST_SPREAD = 0.3
CORNERS_PER_ZONE = 3
EDGES_PER_ZONE = 16
# Edges weaker than this, in levels per pixel, drown in noise.
WEAKEST_EDGE = 4.0
# A frame is tracked only when its edges are off by this much, in working pixels.
SMALLEST_SHIFT = 0.3
# A corner is followed by a square of this side, which must match to this share of its contrast.
# OpenCV follows eight pixels at a time, so a side of 15 takes half as long again.
PATCH = 16
MOST_TRACKING_ERROR = 0.9
# A corner agrees with the camera's motion within this many working pixels.
AGREEMENT = 2.0
# Undoing the motion must leave no more than this share of the misfit at edges.
MOST_MISFIT_LEFT = 0.9
# From this roll up, in radians, far corners may be mistaken for others, and are tracked twice.
LARGE_ROLL = 0.04


class ShakeEstimator:
    """Measures the motion of grey working frames against one reference picture."""

    def __init__(self, reference: Array) -> None:
        self._reference = cv2.convertScaleAbs(reference)
        self._mean = float(reference.mean())
        strength = cv2.magnitude(*(cv2.Sobel(reference, -1, *d) for d in ((1, 0), (0, 1)))) / 8
        cornerness = cv2.cornerMinEigenVal(reference, 5)
        cornerness *= cornerness >= cv2.dilate(cornerness, np.ones((7, 7), np.uint8))
        self._corners, self._zones = _strongest(cornerness, CORNERS_PER_ZONE, 0)
        self._edges, _ = _strongest(strength, EDGES_PER_ZONE, WEAKEST_EDGE)
        mean, square = (cv2.blur(p, (PATCH, PATCH)) for p in (reference, reference * reference))
        x, y = self._corners.astype(int).T
        self._contrasts = np.sqrt(np.abs(square - mean * mean)[y, x])
        x, y = self._edges.astype(int).T
        self._values, self._slopes = reference[y, x], strength[y, x]
        self._places = y * reference.shape[1] + x
        self._can_track = len(self._edges) >= ZONES * EDGES_PER_ZONE
        self._can_track &= len(self._corners) >= FEWEST_ZONES
        self._smallest = SMALLEST_SHIFT
        self._half = halve(reference)
        self._taper = cv2.createHanningWindow(self._half.shape[::-1], cv2.CV_32F)

    def calibrate(self, steadied: Iterable[Array], motions: list[Array | None]) -> None:
        """On a still camera, spare the tracking for frames no further off than usual."""
        if self._can_track and 2 * sum(motion is None for motion in motions) > len(motions):
            usual = median(np.array([self._misfit(picture, self._edges) for picture in steadied]))
            self._smallest = max(SMALLEST_SHIFT, 1.5 * usual)

    def motion_in(self, picture: Array, levels: Levels) -> Array | None:
        """As `motion`, for a BGR picture. Of a still one, only the edge pixels are converted."""
        edges = picture.reshape(1, -1, 3).take(self._places, axis=1)
        if not self._can_track or self._misfit_of(levels.luma(edges)[0]) < self._smallest:
            return None
        return self.motion(levels.luma(picture))

    def motion(self, frame: Array) -> Array | None:
        """The 2 x 3 map from scene to frame coordinates, or None if the camera has not moved."""
        if not self._can_track or (misfit := self._misfit(frame, self._edges)) < self._smallest:
            return None
        # Phase correlation is not fooled by rows of windows, but may be by a large object.
        shift, _ = cv2.phaseCorrelate(self._half.copy(), halve(frame), self._taper)
        exposed = cv2.convertScaleAbs(frame, alpha=self._mean / max(cv2.mean(frame)[0], 1))
        best, least = None, MOST_MISFIT_LEFT * misfit
        for guess, pyramid_levels in ((2 * np.array(shift, np.float32), 1), (np.float32(0), 3)):
            motion = self._track(exposed, self._corners + guess, pyramid_levels)
            if motion is None:
                continue
            left = self._misfit(frame, self._edges @ motion[:, :2].T + motion[:, 2])
            if left < least:
                best, least = motion, left
            if np.abs(motion[:, :2] - np.eye(2)).max() < LARGE_ROLL:
                break
        return best

    def _track(self, frame: Array, guesses: Array, pyramid_levels: int) -> Array | None:
        """The motion that corners in enough zones agree on."""
        moved, found, errors = cv2.calcOpticalFlowPyrLK(
            self._reference,
            frame,
            self._corners,
            guesses,
            winSize=(PATCH, PATCH),
            maxLevel=pyramid_levels,
            criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03),
            flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        )
        # On a bare wall the tracker "finds" noise wherever it is told to look.
        found = (found.ravel() > 0) & (errors.ravel() + 1 < MOST_TRACKING_ERROR * self._contrasts)
        if found.sum() < FEWEST_ZONES:
            return None
        motion, agree = cv2.estimateAffine2D(
            self._corners[found], moved[found], ransacReprojThreshold=AGREEMENT, maxIters=100
        )
        if motion is None:
            return None
        agreeing = np.flatnonzero(found)[agree.ravel() > 0]
        if len(set(self._zones[agreeing])) < FEWEST_ZONES:
            return None
        spread = cv2.contourArea(cv2.convexHull(self._corners[agreeing])) / frame.size
        return motion if spread >= LEAST_SPREAD else None

    def _misfit(self, frame: Array, points: Array) -> float:
        """How far, in pixels, the reference's edges seem to be from `points` in the frame."""
        where = points[None].astype(np.float32)
        values = cv2.remap(frame, where, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        return self._misfit_of(values[0])

    def _misfit_of(self, values: Array) -> float:
        gain = median((self._values + 1) / (np.abs(values) + 1))
        # A shift along one direction shows only at the edges across it: the median may miss it.
        return quantile(np.abs(values * gain - self._values) / self._slopes, 0.75)


def _strongest(score: Array, count: int, least: float) -> tuple[Array, Array]:
    """The (x, y) of each zone's `count` highest scores above `least`, and their zones."""
    rows, columns = (np.linspace(0, side, ZONES + 1).astype(int) for side in score.shape)
    points, zones = [], []
    for zone, (i, j) in enumerate(np.ndindex(ZONES, ZONES)):
        part = score[rows[i] : rows[i + 1], columns[j] : columns[j + 1]]
        strong = np.flatnonzero(part > least)
        if len(strong) > count:
            strong = strong[np.argpartition(part.take(strong), -count)[-count:]]
        y, x = np.unravel_index(strong, part.shape)
        points.append(np.column_stack([x + columns[j], y + rows[i]]))
        zones += [zone] * len(strong)
    return np.concatenate(points).astype(np.float32), np.array(zones)
