"""The sum of each object's frames, and the events that they make together."""

from collections import deque
from dataclasses import dataclass, field

from slr_video.scene.objects.boxes import union
from slr_video.scene.objects.events import Box, Event, EventFinder
from slr_video.scene.objects.linking import Scene

# An object came from or went to a side of the picture if it was within this share of it.
MARGIN = 0.03
# Seconds of its way that an object's trail shows.
TRAIL = 2.0


@dataclass(eq=False)
class Life:
    """`event` is the first that it took part in, or 0. `trail` holds (seconds, x, y)."""

    number: int
    first_frame: int
    start: float
    first_box: Box
    last_box: Box
    box: Box
    last_frame: int = 0
    end: float = 0.0
    peak_area: int = 0
    rest: float = 0.0
    event: int = 0
    sides: tuple[str, str] = ("", "")
    trail: deque[tuple[float, int, int]] = field(default_factory=deque)


class Chronicle:
    """Takes scenes in order. `events` and `ended` collect what is over, for the caller to empty."""

    def __init__(self, finder: EventFinder, shape: tuple[int, int], period: float) -> None:
        self._finder, self._shape, self._period = finder, shape, period
        self._lives: dict[int, Life] = {}
        self._taking_part: set[Life] = set()
        self._waiting: list[Life] = []
        self._end, self.count = 0.0, 0
        self.events: list[tuple[int, Event]] = []
        self.ended: list[Life] = []

    def add(self, scene: Scene) -> list[Life]:
        """Returns the objects that are in the frame."""
        position, seconds = scene.moment[:2]
        present, moving, area = [], [], 0.0
        for place in sorted(scene.places, key=lambda place: place.track.number):
            left, top, right, bottom = map(round, place.box)
            box, number = (left, top, right, bottom), place.track.number
            life = self._lives.get(number) or Life(number, position, seconds, box, box, box)
            life.rest += (seconds + self._period - (life.end or seconds)) * place.resting
            life.last_frame, life.end, life.last_box = position, seconds + self._period, box
            life.box, life.peak_area = union(life.box, box), max(life.peak_area, round(place.area))
            life.trail.append((seconds, (left + right) // 2, bottom))
            while life.trail[0][0] < seconds - TRAIL:
                life.trail.popleft()
            self._lives[number] = life
            present.append(life)
            if place.area and not place.resting:
                moving.append(life)
                area += place.area
        extent = union(*(life.last_box for life in moving)) if moving else (0, 0, 0, 0)
        self._close(self._finder.add(position, seconds, round(area), extent))
        self._taking_part.update(moving if self._finder.active else ())
        self._waiting += [self._lives.pop(track.number) for track in scene.gone if track.number]
        self._settle()
        self._end = seconds + self._period
        return present

    def finish(self) -> None:
        self._close(self._finder.finish(self._end))
        self._waiting += self._lives.values()
        self._settle()

    def _close(self, event: Event | None) -> None:
        if event:
            self._number(self.count + 1)
            self.count += 1
            self.events.append((self.count, event))
        elif self._finder.dropped:
            self._taking_part.clear()

    def _number(self, event: int) -> None:
        for life in self._taking_part:
            life.event = life.event or event
        self._taking_part.clear()

    def _settle(self) -> None:
        """An object's row waits only until its event is known to be long enough to count."""
        if not self._finder.undecided:
            self._number(self.count + 1)
            for life in self._waiting:
                life.sides = self._side(life.first_box), self._side(life.last_box)
            self.ended, self._waiting = self.ended + self._waiting, []

    def _side(self, box: Box) -> str:
        height, width = self._shape
        gaps = {"left": box[0] / width, "top": box[1] / height}
        gaps |= {"right": 1 - box[2] / width, "bottom": 1 - box[3] / height}
        nearest = min(gaps, key=gaps.__getitem__)
        return nearest if gaps[nearest] <= MARGIN else "inside"
