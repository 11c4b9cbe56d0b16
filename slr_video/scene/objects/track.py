"""One thing that is followed: where it is, whether it has moved, and whether it is at rest.

Lengths are in working pixels, and times in seconds.
"""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from math import exp, hypot, inf
from statistics import median

import cv2

from slr_video.arrays import Array
from slr_video.scene.foreground.temporal_filter import DARK_SHARE
from slr_video.scene.objects.boxes import Rect, centre, pixels_of, shifted
from slr_video.scene.objects.tracklets import Blob

# Velocity, size and colour follow what is seen with this time constant.
SMOOTHING = 0.5
# Where under this share of its size shows, it is partly hidden.
SHOWN = 0.92
# It has travelled once it has gone this many times its size, or has gone or grown by this share of
# the picture's diagonal.
TRAVEL, FAR = 0.8, 0.04
# It moves in place once it has been changing for this many seconds more than it has been still.
IN_PLACE = 1.0
# It is changing if this share of its pixels has just changed.
CHANGING = 0.02
# It is at rest after this many seconds within this share of its size.
REST_SECONDS, REST_SHARE = 2.5, 0.06
# It creeps if, within this many seconds, both of its sides have gone on steadily by so many pixels.
CREEP_SECONDS, CREEP = 12, 2
# More pixels than this in a second is no creep, so that what drives up and stops is soon at rest.
FASTEST_CREEP = 5
# From a pixel's corner to its middle.
HALF = 0.5 + 0.5j


@dataclass(eq=False, slots=True)
class TrackBox:
    """A track in one frame. `area` is its share of the mask, and 0 if the box is only predicted.

    It is `absorbed` if the track turns out to have been part of another by then. Once its frame is
    given out, `box` fits the mask, whose `centroid` is in it.
    """

    track: "Track"
    position: int
    time: float
    box: Rect
    area: float
    resting: bool = False
    absorbed: bool = False
    centroid: complex = 0j

    def fit_to(self, mask: Array) -> None:
        rows, columns = pixels_of(self.box)
        own, corner = mask[rows, columns], complex(columns.start, rows.start)
        if not (self.area and own.any()):
            self.centroid = centre(self.box)
            return
        x, y, width, height = cv2.boundingRect(own)
        moments = cv2.moments(own, binaryImage=True)
        self.box = shifted((x, y, x + width, y + height), corner)
        self.centroid = corner + complex(moments["m10"], moments["m01"]) / moments["m00"] + HALF


@dataclass(eq=False, slots=True)
class _Axis:
    """A track along one side of a picture that ends at `end`."""

    low: float
    high: float
    size: float
    end: float

    def expected(self, shift: float) -> tuple[float, float]:
        low = (self.low + self.high - self.size) / 2 + shift
        return low, low + self.size

    def see(self, low: float, high: float, shift: float, weight: float, rate: float) -> float:
        """Move to these edges and return the step. Its size follows theirs by `weight`.

        Where it seems partly hidden, the size follows at only `rate` times that.
        """
        size = high - low
        at_start, at_end = low <= 1, high >= self.end - 1
        if rate < 1 and size < SHOWN * self.size and not (at_start or at_end):
            low, high = self._unoccluded(low, high, shift)
            weight *= rate
        # An edge at the side of the picture stays there, and says nothing of the motion.
        low_move, high_move = low - self.low, high - self.high
        back = high_move if at_start else low_move
        front = low_move if at_end else high_move
        # Legs swing and outlines flicker, so a small move counts whole. One edge alone is growth.
        if abs(front - back) <= max(self.size / 4, 2):
            step = (back + front) / 2
        elif back * front > 0:
            step = min(back, front, key=abs)
        else:
            step = 0.0
        self.low, self.high = low, high
        self.size += weight * (size - self.size)
        return step

    def _unoccluded(self, low: float, high: float, shift: float) -> tuple[float, float]:
        """Something stands before it. Its true edge is the one nearer to where it was expected."""
        expected_low, expected_high = self.expected(shift)
        start = low if abs(low - expected_low) < abs(high - expected_high) else high - self.size
        return max(start, 0), min(start + self.size, self.end)

    def leaves(self, speed: float, sliver: float) -> bool:
        """Whether it is at a side, and is going out or has no more than a sliver left in."""
        least = self.size / 4 if self.size > sliver else -inf
        return (self.high >= self.end - 1 and speed > least) or (self.low <= 1 and -speed > least)


class Track:
    """`blob` is the one that it was last in. `boxes` are those of frames not yet given out.

    It was last `seen` at all, last `alone` in a blob, and last `distinct` from others in one.
    It was last `compact` when its parts were not far apart for their size.
    `score` is its blobs' highest, from 0 to 1. `serial` counts the tracks as they start.
    `speed` is its blob's, if that is in flight.
    Travelling takes at least so many `steps` from frame to frame, so that a blink cannot do it.
    """

    def __init__(
        self, blob: Blob, shape: tuple[int, int], period: float, steps: int, serial: int
    ) -> None:
        self.serial = serial
        left, top, right, bottom = blob.box
        self._x = _Axis(left, right, right - left, shape[1])
        self._y = _Axis(top, bottom, bottom - top, shape[0])
        self.blob, self.colours, self.score = blob, blob.colours, blob.score
        self.area = self.largest = blob.area
        self.born = self.seen = self.alone = self.distinct = self.compact = blob.time
        self.boxes: deque[TrackBox] = deque()
        self.observations = 1
        self.velocity, self.speed = 0j, blob.speed
        self._dark = blob.dark

        # How far it has gone and grown, where 1 is enough to have travelled.
        self.travel = self._growth = 0.0
        self._displacement = 0j
        self._steps, self._far = steps, FAR * hypot(*shape)
        self._changing_seconds = period if blob.changed > CHANGING else 0.0
        # Between photos a second apart, to have appeared at all is to have moved.
        self.moved = self.confirmed = self._changing_seconds >= IN_PLACE

        self.resting = False
        self._anchor, self._still_since = blob.box, blob.time
        # Its box once a second, carried along with the scene.
        self._trail = deque([(blob.time, blob.box)], CREEP_SECONDS + 1)
        self._scene_shift, self._creeping = 0j, False

    @property
    def box(self) -> Rect:
        return self._x.low, self._y.low, self._x.high, self._y.high

    @property
    def sides(self) -> tuple[float, float]:
        return self._x.size, self._y.size

    @property
    def size(self) -> float:
        return float((self._x.size * self._y.size) ** 0.5)

    @property
    def pale(self) -> bool:
        return self._dark < DARK_SHARE

    @property
    def leaving(self) -> bool:
        """Whether it was last seen on its way out of the picture."""
        sliver, velocity = self.largest**0.5 / 3, self.velocity
        return self._x.leaves(velocity.real, sliver) or self._y.leaves(velocity.imag, sliver)

    @property
    def confidence(self) -> float:
        """Rises with the score, the time seen and the way gone. Lights and insects are pale."""
        lasted, travel = self.alone - self.born + SMOOTHING, self.travel + 1
        confidence = self.score * lasted / (lasted + 1) * travel / (travel + 2)
        return 0.75 * confidence if self.pale else confidence

    def expected(self, elapsed: float) -> Rect:
        shift = self.velocity * elapsed
        x, y = self._x.expected(shift.real), self._y.expected(shift.imag)
        return x[0], y[0], x[1], y[1]

    def resize(self, box: Rect, area: float) -> None:
        """It turns out to be only this much of what it was taken for."""
        self._x.low, self._y.low, self._x.high, self._y.high = box
        self._x.size, self._y.size, self.area = box[2] - box[0], box[3] - box[1], area

    def see(self, blob: Blob, box: Rect, area: float, camera: complex) -> None:
        """It is this blob with its fragments, in `box`. `camera` is how the scene has shifted."""
        elapsed, sides_before = blob.time - self.seen, self.sides
        step = self._update_estimates(blob, box, area, elapsed)
        self._update_travel(blob, step - camera, sides_before)
        self._follow_creep(blob, box, camera)
        changing = blob.changed > CHANGING
        self._changing_seconds += elapsed if changing else -elapsed
        self._changing_seconds = min(max(self._changing_seconds, 0), IN_PLACE)
        if self.travel > 0.95 or self._changing_seconds >= IN_PLACE or self._creeping:
            self.moved = True
        self.blob, self.speed = blob, blob.speed
        self.seen = self.alone = self.distinct = blob.time
        self._anchor = shifted(self._anchor, camera)
        self._settle(changing=changing)

    def _update_estimates(self, blob: Blob, box: Rect, area: float, elapsed: float) -> complex:
        """Smooth its box, velocity, colours and area towards what is seen. Returns its step."""
        weight = max(1 - exp(-min(elapsed / SMOOTHING, 1 / 2)), 1 / self.observations)
        shift = self.velocity * elapsed
        # What stands behind something stays hidden, and what goes on soon shows its true size.
        shrink_rate = min(abs(self.velocity) / self.size, 1) / 4 if self.confirmed else 1
        across = self._x.see(box[0], box[2], shift.real, weight, shrink_rate)
        down = self._y.see(box[1], box[3], shift.imag, weight, shrink_rate)
        step = complex(across, down)

        # A sliver says little about the whole.
        trust = weight * min(2 * area / self.area, 1) ** 2
        self.velocity += trust * (step / elapsed - self.velocity)
        pairs = zip(self.colours, blob.colours, strict=True)
        self.colours = [own + trust * (seen - own) for own, seen in pairs]
        area_rate = shrink_rate if area < SHOWN**2 * self.area else 1
        self.area += weight * area_rate * (area - self.area)
        self.largest = max(self.largest, self.area)
        self.score = max(self.score, blob.score)
        self.observations += 1
        self._dark += (blob.dark - self._dark) * max(weight / 4, 1 / self.observations)
        return step

    def _update_travel(self, blob: Blob, step: complex, before: tuple[float, float]) -> None:
        """`step` is against the scene. No single one counts for more than its share."""
        # Where few pixels change, a doubtful outline may be all that moves.
        belief = max(blob.changed, blob.score)
        enough = max(min(TRAVEL * min(before), self._far), 3)
        share = belief * step / enough
        self._displacement += share / max(self._steps * abs(share), 1)
        # It grows only as far as both of its sides do.
        grown = median((self._x.size - before[0], 0, self._y.size - before[1])) / self._far
        self._growth += belief * grown / max(self._steps * abs(grown), 1)
        self.travel = max(self.travel, abs(self._displacement), abs(self._growth))

    def share(self, blob: Blob, box: Rect) -> None:
        """It is about this box, in a blob that it shares with others."""
        elapsed = blob.time - self.seen
        if not self.resting:
            weight = 1 - exp(-elapsed / SMOOTHING / 2)
            self.velocity += weight * ((centre(box) - centre(self.box)) / elapsed - self.velocity)
            self._x.low, self._y.low, self._x.high, self._y.high = box
            self._still_since = blob.time
        self.blob, self.seen = blob, blob.time

    def _follow_creep(self, blob: Blob, box: Rect, camera: complex) -> None:
        """A slow object changes too few pixels from frame to frame to show that it moves."""
        self._scene_shift += camera
        if blob.time - self._trail[-1][0] >= 1:
            self._trail.append((blob.time, shifted(box, -self._scene_shift)))
            boxes = [earlier for _, earlier in self._trail]
            self._creeping = self.score == 1 and any(_creeps(boxes, axis) for axis in (0, 1))

    def _settle(self, *, changing: bool) -> None:
        slack = max(REST_SHARE * self.size, 2)
        moved = any(abs(a - b) > slack for a, b in zip(self.box, self._anchor, strict=True))
        # Light and passers-by change the outline of what is at rest: that does not wake it.
        is_active = self._creeping or (changing and self._changing_seconds > SMOOTHING)
        if is_active or (moved and (changing or not self.resting)):
            self._anchor, self._still_since, self.resting = self.box, self.seen, False
        elif self.seen - self._still_since >= REST_SECONDS:
            if not self.resting:
                for box in self.boxes:
                    box.resting = box.time > self._still_since
            self.resting, self.velocity = True, 0j


def _creeps(boxes: list[Rect], axis: int) -> bool:
    """Whether the latest boxes, a second apart, go one way by small steps, and are still going."""
    for count in range(4, len(boxes) + 1):
        middles = [(box[axis] + box[axis + 2]) / 2 for box in boxes[-count:]]
        if any(abs(after - before) > FASTEST_CREEP for before, after in pairwise(middles)):
            return False
        low, high = (boxes[-1][side] - boxes[-count][side] for side in (axis, axis + 2))
        if low * high > 0 and min(abs(low), abs(high)) >= CREEP:
            way = middles[-1] - middles[0]
            shares = [(after - before) / way for before, after in pairwise(middles)]
            if min(shares) >= -0.25 and max(shares) <= 0.5 and sum(shares[count // 2 - 1 :]) > 0.3:
                return True
    return False
