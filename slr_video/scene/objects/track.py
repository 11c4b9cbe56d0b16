"""One thing that is followed: where it is, whether it has moved, and whether it is at rest.

Lengths are in working pixels, and times in seconds.
"""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from math import exp, hypot, inf

from slr_video.scene.foreground.temporal_filter import DARK_SHARE
from slr_video.scene.objects.boxes import Rect, centre, shifted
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


@dataclass(eq=False, slots=True)
class TrackBox:
    """A track in one frame. `area` is its share of the mask, and 0 if the box is only predicted.

    It is `absorbed` if the track turns out to have been part of another by then.
    """

    track: "Track"
    time: float
    box: Rect
    area: float
    resting: bool = False
    absorbed: bool = False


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
        size, at_start, at_end = high - low, low <= 1, high >= self.end - 1
        if rate < 1 and size < SHOWN * self.size and not (at_start or at_end):
            # Something stands before it. Its true edge is the one nearer to where it was expected.
            due, weight = self.expected(shift), weight * rate
            start = low if abs(low - due[0]) < abs(high - due[1]) else high - self.size
            low, high = max(start, 0), min(start + self.size, self.end)
        moves = low - self.low, high - self.high
        back, front = moves[at_start], moves[not at_end]
        # Legs swing and outlines flicker, so a small move counts whole. One edge alone is growth.
        if abs(front - back) <= max(self.size / 4, 2):
            step = (back + front) / 2
        else:
            step = min(back, front, key=abs) * (back * front > 0)
        self.low, self.high, self.size = low, high, self.size + weight * (size - self.size)
        return step

    def leaves(self, speed: float, sliver: float) -> bool:
        """Whether it is at a side, and is going out or has no more than a sliver left in."""
        least = self.size / 4 if self.size > sliver else -inf
        return (self.high >= self.end - 1 and speed > least) or (self.low <= 1 and -speed > least)


class Track:
    """`blob` is the one that it was last in. `boxes` are those of frames not yet given out.

    It was last `seen` at all, last `alone` in a blob, and last `distinct` from others in one.
    `score` is its blobs' highest, from 0 to 1.
    Travelling takes at least so many `steps` from frame to frame, so that a blink cannot do it.
    """

    def __init__(self, blob: Blob, shape: tuple[int, int], period: float, steps: int) -> None:
        left, top, right, bottom = blob.box
        self._x = _Axis(left, right, right - left, shape[1])
        self._y = _Axis(top, bottom, bottom - top, shape[0])
        self.blob, self.area, self.colours, self.largest = blob, blob.area, blob.colours, blob.area
        self.born = self.seen = self.alone = self.distinct = self._still_since = blob.time
        self.velocity = self._way = 0j
        self.observations, self.travel, self.boxes = 1, 0.0, deque[TrackBox]()
        self._growth, self._changing = 0.0, period * (blob.changed > CHANGING)
        # Between photos a second apart, to have appeared at all is to have moved.
        self.moved = self.confirmed = self._changing >= IN_PLACE
        self.resting, self.score, self._steps = False, blob.score, steps
        self._anchor, self._far, self._dark = blob.box, FAR * hypot(*shape), blob.dark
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
        return self.score * lasted / (lasted + 1) * travel / (travel + 2) * (1 - self.pale / 4)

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
        elapsed, before = blob.time - self.seen, self.sides
        weight = max(1 - exp(-min(elapsed / SMOOTHING, 1 / 2)), 1 / self.observations)
        reach, shift = max(min(TRAVEL * min(before), self._far), 3), self.velocity * elapsed
        # What stands behind something stays hidden, and what goes on soon shows its true size.
        rate = min(abs(self.velocity) / self.size, 1) / 4 if self.confirmed else 1
        step = complex(
            self._x.see(box[0], box[2], shift.real, weight, rate),
            self._y.see(box[1], box[3], shift.imag, weight, rate),
        )
        # A sliver says little about the whole.
        trust = weight * min(2 * area / self.area, 1) ** 2
        self.velocity += trust * (step / elapsed - self.velocity)
        self.colours = [
            a + trust * (b - a) for a, b in zip(self.colours, blob.colours, strict=True)
        ]
        self.area += weight * (rate if area < SHOWN**2 * self.area else 1) * (area - self.area)
        self.largest, self.score = max(self.largest, self.area), max(self.score, blob.score)
        self.observations += 1
        self._dark += (blob.dark - self._dark) * max(weight / 4, 1 / self.observations)

        # Where few pixels change, a doubtful outline may be all that moves.
        belief = max(blob.changed, blob.score)
        own = belief * (step - camera) / reach
        self._way += own / max(self._steps * abs(own), 1)
        grown = sorted((self._x.size - before[0], 0, self._y.size - before[1]))[1] / self._far
        self._growth += belief * grown / max(self._steps * abs(grown), 1)
        changing = blob.changed > CHANGING
        self._changing = min(max(self._changing + (elapsed if changing else -elapsed), 0), IN_PLACE)
        self.travel = max(self.travel, abs(self._way), abs(self._growth))
        self._follow_creep(blob, box, camera)
        in_place = self._changing >= IN_PLACE
        self.moved = self.moved or self.travel > 0.95 or in_place or self._creeping
        self.blob, self._anchor = blob, shifted(self._anchor, camera)
        self.seen = self.alone = self.distinct = blob.time
        self._settle(changing=changing)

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
        is_active = self._creeping or (changing and self._changing > SMOOTHING)
        if is_active or (moved and (changing or not self.resting)):
            self._anchor, self._still_since, self.resting = self.box, self.seen, False
        elif self.seen - self._still_since >= REST_SECONDS:
            for box in () if self.resting else self.boxes:
                box.resting = box.time > self._still_since
            self.resting, self.velocity = True, 0j


def _creeps(boxes: list[Rect], axis: int) -> bool:
    """Whether the latest boxes, a second apart, go one way by small steps, and are still going."""
    for count in range(4, len(boxes) + 1):
        middles = [(box[axis] + box[axis + 2]) / 2 for box in boxes[-count:]]
        low, high = (boxes[-1][side] - boxes[-count][side] for side in (axis, axis + 2))
        if low * high > 0 and min(abs(low), abs(high)) >= CREEP:
            way = middles[-1] - middles[0]
            shares = [(after - before) / way for before, after in pairwise(middles)]
            if min(shares) >= -0.25 and max(shares) <= 0.5 and sum(shares[count // 2 - 1 :]) > 0.3:
                return True
    return False
