"""One thing that is followed: where it is, whether it has travelled, and whether it is at rest."""

from collections import deque
from dataclasses import dataclass
from math import exp, hypot

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.foreground.temporal_filter import DARK_SHARE
from slr_video.scene.objects.boxes import Rect, centre, shifted
from slr_video.scene.objects.moments import Blob

# Speed, size and colour follow what is seen with these time constants, in seconds.
SPEED_SECONDS, LOOK_SECONDS = 0.4, 0.7
# Where under this share of its size shows, it is partly hidden, and shrinks at this share of that.
SHOWN, SHRINK = 0.85, 0.3
# A thing has travelled once it has gone this many times its size, or this share of the picture's
# diagonal. No step counts for more than the last share of that, so a blink cannot do it.
TRAVEL, FAR, LONGEST_STEP = 0.6, 0.04, 0.35
# Insects in a lamp's light travel too, but they are pale, and gone within this many seconds.
PALE_SECONDS = 0.7
# It is at rest after this many seconds within this share of its size...
REST_SECONDS, REST_SHARE = 2.5, 0.06
# ...unless it stirs: this share of it changes, in this share of the frames.
STIRS, FIDGETS = 0.015, 0.3
# A gap in it is watched for this many seconds, to see if it moves by this share of its width.
GAP_SECONDS, GAP_SHARE = 2.0, 0.1
# It is leaving when it crosses a side of the picture at this many times its size a second.
OUTWARDS = 0.25


@dataclass(eq=False, slots=True)
class Place:
    """A track in one frame. `area` is its share of the mask there, and 0 while it is hidden.

    It is `void` if the track turns out to have been part of another by then.
    """

    track: "Track"
    seconds: float
    box: Rect
    area: float
    resting: bool = False
    void: bool = False


@dataclass(eq=False, slots=True)
class _Axis:
    """A track along one side of a picture that ends at `end`. `way` is how far it has come."""

    low: float
    high: float
    size: float
    end: float
    grain: float
    speed: float = 0.0
    way: float = 0.0

    def expected(self, elapsed: float) -> tuple[float, float]:
        low = (self.low + self.high - self.size) / 2 + self.speed * elapsed
        return low, low + self.size

    def see(self, low: float, high: float, elapsed: float, share: float, *, known: bool) -> float:
        """Move to these edges and return the step. Its size follows theirs by `share`."""
        size, at_start, at_end = high - low, low <= self.grain, high >= self.end - self.grain
        if known and size < SHOWN * self.size and not (at_start or at_end):
            # Something stands before it. Its true edge is the one nearer to where it was expected.
            due, share = self.expected(elapsed), share * SHRINK
            start = low if abs(low - due[0]) < abs(high - due[1]) else high - self.size
            low, high = max(start, 0), min(start + self.size, self.end)
        moves = low - self.low, high - self.high
        back, front = moves[at_start], moves[not at_end]
        # Legs swing and outlines flicker, so a small move counts whole. One edge alone is growth.
        if abs(front - back) <= max(self.size / 4, 2 * self.grain):
            step = (back + front) / 2
        else:
            step = min(back, front, key=abs) * (back * front > 0)
        self.low, self.high, self.size = low, high, self.size + share * (size - self.size)
        return step

    @property
    def leaving(self) -> bool:
        at_side = self.high >= self.end - self.grain if self.speed > 0 else self.low <= self.grain
        return at_side and abs(self.speed) > OUTWARDS * self.size


class Track:
    """`shape` is the picture's, and `grain` the source pixels in a working pixel."""

    def __init__(self, blob: Blob, seconds: float, shape: tuple[int, int], grain: int) -> None:
        left, top, right, bottom = blob.box
        self._x = _Axis(left, right, right - left, shape[1], grain)
        self._y = _Axis(top, bottom, bottom - top, shape[0], grain)
        self._grain, self._far = grain, FAR * hypot(*shape)
        self._anchor, self.area, self.colours = (blob.box, blob.area), blob.area, blob.colours
        self.born = self.seen = self.alone = self.distinct = self._still_since = seconds
        self.sightings, self._dark, self._stirring = 1, blob.dark, 0.0
        self.moved = self.travelled = self.resting = False
        self.number, self.largest = 0, self.area
        self._gap: tuple[float, float, float] | None = None
        self.places: deque[Place] = deque()

    @property
    def box(self) -> Rect:
        return self._x.low, self._y.low, self._x.high, self._y.high

    @box.setter
    def box(self, box: Rect) -> None:
        self._x.low, self._y.low, self._x.high, self._y.high = box

    @property
    def pale(self) -> bool:
        return self._dark < DARK_SHARE

    @property
    def leaving(self) -> bool:
        """Whether it was last seen on its way out of the picture."""
        return self._x.leaving or self._y.leaving

    def expected(self, seconds: float) -> Rect:
        x, y = self._x.expected(seconds - self.seen), self._y.expected(seconds - self.seen)
        return x[0], y[0], x[1], y[1]

    def see(self, blob: Blob, seconds: float) -> None:
        """It is this blob, and nothing else is."""
        x, y, elapsed = self._x, self._y, seconds - self.seen
        share = max(1 - exp(-min(elapsed, LOOK_SECONDS / 2) / LOOK_SECONDS), 1 / self.sightings)
        reach = max(min(TRAVEL * min(x.size, y.size), self._far), 3 * self._grain)
        leap = 2 * max(x.size, y.size)
        across = x.see(blob.box[0], blob.box[2], elapsed, share, known=self.travelled)
        down = y.see(blob.box[1], blob.box[3], elapsed, share, known=self.travelled)
        # A leap is a cut in the recording, and says nothing of its speed.
        if (
            self.sightings == 1
            or hypot(across - x.speed * elapsed, down - y.speed * elapsed) < leap
        ):
            self._steer(across / elapsed, down / elapsed, elapsed)
        self._dark += (blob.dark - self._dark) / min(self.sightings + 1, 20)
        if not self.travelled:
            counted = min(LONGEST_STEP * reach / (hypot(across, down) + 1e-9), 1)
            x.way, y.way = x.way + counted * across, y.way + counted * down
            self.moved = hypot(x.way, y.way) >= reach
            self.travelled = self.moved and (not self.pale or seconds - self.born >= PALE_SECONDS)

        self.colours = [
            a + share * (b - a) for a, b in zip(self.colours, blob.colours, strict=True)
        ]
        self.area += share * (blob.area - self.area)
        self.largest = max(self.largest, self.area)
        self._stirring += min(elapsed, 0.2) * ((blob.stir > STIRS) - self._stirring)
        self.seen = self.alone = self.distinct = seconds
        self.sightings += 1
        self._settle(blob.area, blob.stir > STIRS)

    def share(self, box: Rect, fullness: float, seconds: float) -> None:
        """It is about this box, in a blob with `fullness` times the area of all who share it."""
        elapsed = seconds - self.seen
        if not self.resting:
            # Those who come nearer together grow together.
            grown = max(fullness, 1) ** min(elapsed / LOOK_SECONDS, 1)
            self.area *= grown
            self._x.size, self._y.size = self._x.size * grown**0.5, self._y.size * grown**0.5
            (x, y), (old_x, old_y) = centre(box), centre(self.box)
            self._steer((x - old_x) / elapsed, (y - old_y) / elapsed, elapsed / 2)
            self.box, self._still_since = box, seconds
        self.seen = seconds

    def carry(self, step: Array) -> None:
        """Move it with the scene, as the camera turns: only its own movement counts."""
        corners = np.reshape([self.box, self._anchor[0]], (1, -1, 2)).astype(float)
        box, anchor = cv2.perspectiveTransform(corners, step).reshape(2, 4).tolist()
        self.box, self._anchor = tuple(box), (tuple(anchor), self._anchor[1])

    def parts(self, a: Rect, b: Rect, seconds: float) -> bool:
        """Whether two blobs side by side are two things. A gap that stays put is only a post."""
        start, end = min(a, b)[2], max(a, b)[0]
        if self._gap is None or seconds - self._gap[2] > GAP_SECONDS:
            self._gap = start, end, seconds
        moved = max(abs(start - self._gap[0]), abs(end - self._gap[1]))
        return moved > max(GAP_SHARE * self._x.size, 2 * self._grain)

    def part_from(self, companion: "Track", own: Blob) -> None:
        """It turns out to have been two. `own` is the blob that stays this track's."""
        x, y, elapsed = self._x, self._y, companion.seen - self.seen
        self.box = shifted(own.box, -x.speed * elapsed, -y.speed * elapsed)
        x.size, y.size, self.area, self._gap = x.high - x.low, y.high - y.low, own.area, None
        companion._x.speed, companion._y.speed = x.speed, y.speed
        companion.travelled = self.travelled and not self.resting
        companion.sightings = min(self.sightings, 3)

    def _steer(self, across: float, down: float, elapsed: float) -> None:
        share = max(1 - exp(-elapsed / SPEED_SECONDS), 1 / self.sightings)
        self._x.speed += share * (across - self._x.speed)
        self._y.speed += share * (down - self._y.speed)

    def _settle(self, area: float, stirs: bool) -> None:
        (left, top, right, bottom), anchored = self._anchor
        moved = abs(area / anchored - 1) > 2 * REST_SHARE
        for axis, low, high in ((self._x, left, right), (self._y, top, bottom)):
            slack = max(REST_SHARE * axis.size, 2 * self._grain)
            moved = moved or abs(axis.low - low) > slack or abs(axis.high - high) > slack
        # Light and passers-by change the outline of what is at rest: that does not wake it.
        if (moved and (stirs or not self.resting)) or (stirs and self._stirring > FIDGETS):
            self._anchor, self._still_since, self.resting = (self.box, area), self.seen, False
        elif self.seen - self._still_since >= REST_SECONDS:
            for place in () if self.resting else self.places:
                place.resting = place.seconds > self._still_since
            self.resting, self._x.speed, self._y.speed = True, 0.0, 0.0
