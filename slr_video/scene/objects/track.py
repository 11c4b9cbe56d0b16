"""One thing that is followed: where it is, whether it has travelled, and whether it is at rest."""

from collections import deque
from dataclasses import dataclass

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.foreground.lasting import DARK_SHARE
from slr_video.scene.objects.moments import AREA, BOX, COLOURS, DARK, STIR

# Speed, size and colour follow what is seen with these time constants, in seconds.
SPEED_SECONDS, LOOK_SECONDS = 0.4, 0.7
# A thing has travelled once it has gone this many times its size, or this share of the picture's
# diagonal. No step counts for more than the last share of that, so a blink cannot do it.
TRAVEL, FAR, LONGEST_STEP = 0.6, 0.04, 0.35
# Insects in a lamp's light travel too, but they are pale, and gone within this many seconds.
PALE_SECONDS = 0.7
# It is at rest after this many seconds within this share of its size...
REST_SECONDS, REST_SHARE = 2.5, 0.06
# ...unless it stirs: this share of it changes, in this share of the frames.
STIRS, FIDGETS = 0.015, 0.3


@dataclass(eq=False)
class Place:
    """A track in one frame. `area` is its share of the mask there, and 0 while it is hidden.

    It is `void` if the track turns out to have been part of another by then.
    """

    track: "Track"
    seconds: float
    box: Array
    area: float
    resting: bool = False
    void: bool = False


def centre(box: Array) -> Array:
    middle: Array = (box[..., :2] + box[..., 2:]) / 2
    return middle


class Track:
    """`bounds` is the picture's box, and `grain` the source pixels in a working pixel."""

    def __init__(self, blob: Array, seconds: float, bounds: Array, grain: int) -> None:
        self._bounds, self._grain = bounds, grain
        self.box = self.last_seen = blob[BOX].astype(float)
        self._anchor = self.box, float(blob[AREA])
        self.size, self.area = self.box[2:] - self.box[:2], float(blob[AREA])
        self.colours, self.velocity = blob[COLOURS].astype(float), np.zeros(2)
        self.born = self.seen = self.alone = self.distinct = self._still_since = seconds
        self.sightings, self._dark = 1, float(blob[DARK])
        self.travelled = self.resting = False
        self.number, self.largest = 0, self.area
        self._way, self._stirring = np.zeros(2), 0.0
        self.places: deque[Place] = deque()

    @property
    def pale(self) -> bool:
        return self._dark < DARK_SHARE

    def expected(self, seconds: float) -> Array:
        middle = centre(self.box) + self.velocity * (seconds - self.seen)
        return np.concatenate([middle - self.size / 2, middle + self.size / 2])

    def see(self, blob: Array, seconds: float) -> None:
        """It is this blob, and nothing else is."""
        box, elapsed = blob[BOX].astype(float), seconds - self.seen
        step = self._step(box)
        # A leap is a cut in the recording, and says nothing of its speed.
        if self.sightings == 1 or np.hypot(*(step - self.velocity * elapsed)) < 2 * self.size.max():
            self._steer(step / elapsed, elapsed)
        self._dark += (float(blob[DARK]) - self._dark) / min(self.sightings + 1, 20)
        reach = min(TRAVEL * self.size.min(), FAR * np.hypot(*self._bounds[2:]))
        reach = max(reach, 3 * self._grain)
        self._way += step * min(LONGEST_STEP * reach / (np.hypot(*step) + 1e-9), 1)
        lasted = not self.pale or seconds - self.born >= PALE_SECONDS
        self.travelled |= bool(np.hypot(*self._way) >= reach) and lasted

        share = max(1 - np.exp(-min(elapsed, LOOK_SECONDS / 2) / LOOK_SECONDS), 1 / self.sightings)
        self.size = self.size + share * (box[2:] - box[:2] - self.size)
        self.colours = self.colours + share * (blob[COLOURS] - self.colours)
        self.area += share * (float(blob[AREA]) - self.area)
        self.largest = max(self.largest, self.area)
        self._stirring += min(elapsed, 0.2) * (float(blob[STIR] > STIRS) - self._stirring)
        self.box = self.last_seen = box
        self.seen = self.alone = self.distinct = seconds
        self.sightings += 1
        self._settle(float(blob[AREA]), bool(blob[STIR] > STIRS))

    def share(self, box: Array, seconds: float) -> None:
        """It is somewhere about this box, in a blob with others."""
        elapsed = seconds - self.seen
        if not self.resting:
            self._steer((centre(box) - centre(self.box)) / elapsed, elapsed / 2)
            self.box = self.last_seen = box
            self._still_since = seconds
        self.seen = seconds

    def carry(self, step: Array) -> None:
        """Move it with the scene, as the camera turns: only its own movement counts."""
        boxes = np.reshape([self.box, self.last_seen, self._anchor[0]], (1, -1, 2))
        self.box, self.last_seen, anchor = cv2.perspectiveTransform(boxes, step).reshape(3, 4)
        self._anchor = anchor, self._anchor[1]

    def part_from(self, companion: "Track", own: Array) -> None:
        """It turns out to have been two. `own` is the blob that stays this track's."""
        shift = centre(own[BOX]) - centre(self.box)
        self.size, self.area = (own[2:4] - own[:2]).astype(float), float(own[AREA])
        self.last_seen = self.last_seen + np.tile(shift, 2)
        companion.velocity, companion.travelled = self.velocity, self.travelled and not self.resting
        companion.sightings = min(self.sightings, 3)

    def _step(self, box: Array) -> Array:
        """How far it has gone: the lesser move of two opposite edges, since one alone is growth."""
        moves = box - self.last_seen
        cut = np.abs(box - self._bounds) < 1
        moves = np.where(cut, np.roll(moves, 2), moves)
        low, high = moves[:2], moves[2:]
        lesser = np.where(np.abs(low) < np.abs(high), low, high) * (low * high > 0)
        # Legs swing and outlines flicker, so a small move counts whole.
        small = np.abs(high - low) <= np.maximum(self.size / 4, 2 * self._grain)
        step: Array = np.where(small, (low + high) / 2, lesser)
        return step

    def _steer(self, velocity: Array, elapsed: float) -> None:
        share = max(1 - np.exp(-elapsed / SPEED_SECONDS), 1 / self.sightings)
        self.velocity = self.velocity + share * (velocity - self.velocity)

    def _settle(self, area: float, stirs: bool) -> None:
        slack = np.tile(np.maximum(REST_SHARE * self.size, 2 * self._grain), 2)
        moved = (np.abs(self.box - self._anchor[0]) > slack).any()
        moved |= abs(area / self._anchor[1] - 1) > 2 * REST_SHARE
        # Light and passers-by change the outline of what is at rest: that does not wake it.
        if (moved and (stirs or not self.resting)) or (stirs and self._stirring > FIDGETS):
            self._anchor, self._still_since, self.resting = (self.box, area), self.seen, False
        elif self.seen - self._still_since >= REST_SECONDS:
            for place in () if self.resting else self.places:
                place.resting = place.seconds > self._still_since
            self.resting, self.velocity = True, np.zeros(2)
