"""Linking blobs into tracks, through passing, hiding and pauses.

A frame is given out a few seconds late. By then it is known whether a new blob went anywhere,
whether a lost one came back, and whether a pause was a rest.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from slr_video.arrays import Array
from slr_video.scene.objects.moments import AREA, BOX, COLOURS, Moment
from slr_video.scene.objects.track import Place, Track, centre

# Seconds by which frames are held back, and for which a hidden object and a mere blob are awaited.
DELAY, HIDDEN, BLIP = 3.0, 2.0, 0.25
# A blob is expected within this share of a track's size, and this much more a second unseen.
NEAR, DRIFT = 0.3, 0.5
# With no speed known, it may have gone this many times its size in a second, and at least once.
FASTEST = 4.0
# One standard deviation of a difference in colour, in levels, and of the logarithm of size.
COLOUR, SIZE = 22.0, 0.4
# A match may be off by this much, as a sum of squared standard deviations; a double, by the second.
WORST = 8.0
DOUBLE = 0.4
# A track lies in a blob, and a fragment in a track, when this share of its box does.
INSIDE = 0.65
# A blob beside a track's own is a piece of it if it has under this share of the area.
FRAGMENT = 0.6
# Tracks are one thing once their blob has had no room for both for this many seconds, or one has
# covered this share of the other.
FUSED, COVERED = 2.0, 0.7
# In frames this many seconds apart nothing can be followed, and every blob counts.
UNFOLLOWED = 1.0


@dataclass(eq=False)
class Scene:
    """The objects in one frame, and those whose last frame has been given out."""

    moment: Moment
    places: list[Place] = field(default_factory=list)
    gone: list[Track] = field(default_factory=list)


def _areas(boxes: Array) -> Array:
    areas: Array = (boxes[..., 2:] - boxes[..., :2]).clip(0).prod(axis=-1)
    return areas


def _shared(a: Array, b: Array) -> Array:
    low, high = np.maximum(a[:, None, :2], b[:, :2]), np.minimum(a[:, None, 2:], b[:, 2:])
    return _areas(np.concatenate([low, high], axis=2))


class Linker:
    """`shape` is the source's, `grain` its pixels in a working pixel, `period` in seconds.

    What never covers `least_area` source pixels is no object.
    """

    def __init__(
        self, shape: tuple[int, int], grain: int, period: float, least_area: float
    ) -> None:
        self._least_area = least_area
        self._bounds, self._grain = np.array([0, 0, shape[1], shape[0]], float), grain
        self._period, self._count = period, 0
        self._tracks: list[Track] = []
        self._ended: list[Track] = []
        self._held: deque[Scene] = deque()

    def add(self, moment: Moment) -> Iterator[Scene]:
        now = moment.seconds
        self._held.append(Scene(moment))
        if moment.step is not None:
            for track in self._tracks:
                track.carry(moment.step)
        if len(moment.blobs):
            self._link(moment.blobs, now)
        previous = self._held[-2].moment.seconds if len(self._held) > 1 else now
        for track in [t for t in self._tracks if t.seen < previous]:
            if now - track.seen > (HIDDEN if track.travelled or track.resting else BLIP):
                self._end(track)
        while len(self._held) > 2 and now - self._held[0].moment.seconds > DELAY:
            yield self._release()

    def finish(self) -> Iterator[Scene]:
        for track in list(self._tracks):
            self._end(track)
        while self._held:
            yield self._release()

    def _end(self, track: Track) -> None:
        self._tracks.remove(track)
        if track.travelled:
            self._ended.append(track)

    def _release(self) -> Scene:
        scene = self._held.popleft()
        for place in scene.places:
            place.track.places.popleft()
        scene.places = [
            place
            for place in scene.places
            if not place.void and place.track.travelled and place.track.largest >= self._least_area
        ]
        for place in scene.places:
            if not place.track.number:
                self._count = place.track.number = self._count + 1
        scene.gone = [track for track in self._ended if not track.places]
        self._ended = [track for track in self._ended if track.places]
        return scene

    def _link(self, blobs: Array, now: float) -> None:
        tracks, boxes = list(self._tracks), blobs[:, BOX].astype(float)
        expected = np.array([track.expected(now) for track in tracks]).reshape(-1, 4)
        shared = _shared(expected, boxes)
        inside = shared / _areas(expected)[:, None]
        owners: dict[int, list[int]] = defaultdict(list)
        matched: dict[int, int] = {}
        costs = self._costs(tracks, expected, blobs, inside, now)
        for flat in np.argsort(costs, axis=None, kind="stable")[: np.count_nonzero(costs < WORST)]:
            i, j = divmod(int(flat), len(blobs))
            if i not in matched and j not in owners:
                matched[i], owners[j] = j, [i]
        for i, track in enumerate(tracks):
            j = int(inside[i].argmax())
            if i not in matched and (track.travelled or track.resting) and inside[i, j] > INSIDE:
                owners[j].append(i)
        blobs = blobs.copy()
        for j in [j for j in range(len(blobs)) if j not in owners]:
            homes = [i for i in matched if len(owners[matched[i]]) == 1]
            home = max(homes, key=lambda i: shared[i, j], default=None)
            within = home is not None and shared[home, j] > INSIDE * _areas(boxes[j])
            if home is not None and within and _is_fragment(blobs[j], blobs[matched[home]]):
                whole = blobs[matched[home]]
                whole[:2], whole[2:4] = (
                    np.minimum(whole, blobs[j])[:2],
                    np.maximum(whole, blobs[j])[2:4],
                )
                whole[AREA] += blobs[j, AREA]
            else:
                self._tracks.append(track := Track(blobs[j], now, self._bounds, self._grain))
                track.travelled = self._period >= UNFOLLOWED
                if home is not None and within:
                    tracks[home].part_from(track, blobs[matched[home]])
                self._place(track, now, float(blobs[j, AREA]))
        for j, members in owners.items():
            self._update([tracks[i] for i in members], expected[members], blobs[j], now)

    def _costs(
        self, tracks: list[Track], expected: Array, blobs: Array, inside: Array, now: float
    ) -> Array:
        if not tracks:
            return np.zeros((0, len(blobs)))
        boxes, sizes = blobs[:, BOX], np.array([track.size for track in tracks])
        unsure = np.array(
            [
                max(FASTEST * (now - t.seen), 1)
                if t.sightings == 1
                else DRIFT * min(now - t.alone, 2)
                for t in tracks
            ]
        )
        spread = (NEAR + unsure) * np.sqrt(sizes.prod(axis=1)) + self._grain
        apart = (
            np.square(centre(expected)[:, None] - centre(boxes)).sum(axis=2) / spread[:, None] ** 2
        )
        colours = np.array([track.colours for track in tracks])[:, None] - blobs[:, COLOURS]
        grown = np.log((boxes[:, 2:] - boxes[:, :2] + self._grain) / (sizes[:, None] + self._grain))
        unlike = np.square(colours / COLOUR).mean(axis=2) + np.square(grown / SIZE).mean(axis=2)
        costs = np.minimum(apart, 2 * WORST) + unlike
        # What lies where the track is expected is the track, however it has changed.
        fresh = np.array([now - track.seen < BLIP + self._period for track in tracks])[:, None]
        costs = np.where(
            (inside > INSIDE) & fresh, np.minimum(costs, WORST - 2 + costs / 1e3), costs
        )
        # So is its very double, if it has just vanished: frames were lost, or the recording paused.
        sure = (
            np.array([t.travelled or (t.sightings > 1 and not t.pale) for t in tracks])[:, None]
            & fresh
            & (unlike < DOUBLE)
        )
        costs = np.where(
            sure & (inside.max(axis=1) == 0)[:, None], np.minimum(costs, WORST - 1.75), costs
        )
        # Objects choose before mere blobs, and one at rest does not leap.
        costs += np.array([0.0 if track.travelled else 1.5 for track in tracks])[:, None]
        costs[np.array([track.resting for track in tracks])[:, None] & (inside == 0)] = np.inf
        found: Array = costs
        return found

    def _update(self, members: list[Track], expected: Array, blob: Array, now: float) -> None:
        area = float(blob[AREA])
        if len(members) > 1:
            boxes = _fitted(expected, blob[BOX])
            covered = (_shared(boxes, boxes) / _areas(boxes)[:, None] - np.eye(len(boxes))).max(
                axis=1
            )
            roomy = area > 1.2 * max(track.area for track in members)
            for track, share in zip(members, covered, strict=True):
                track.distinct = (
                    now if track.resting or (roomy and share < COVERED) else track.distinct
                )
        oldest = min(members, key=lambda track: (not track.travelled, track.born))
        fused = [
            t
            for t in members
            if t is not oldest and (now - t.distinct > FUSED or not (t.travelled or t.resting))
        ]
        for track in fused:
            for place in track.places:
                place.void = place.seconds > track.distinct
            self._end(track)
        kept = [i for i, track in enumerate(members) if track not in fused]
        members, expected = [members[i] for i in kept], expected[kept]
        if len(members) == 1:
            oldest.see(blob, now)
            self._place(oldest, now, area)
            return
        total = sum(track.area for track in members)
        for track, box in zip(members, _fitted(expected, blob[BOX]), strict=True):
            track.share(box, now)
            self._place(track, now, area * track.area / total)

    def _place(self, track: Track, now: float, area: float) -> None:
        """Put it in the newest frame, and on a straight line through those in which it hid."""
        before = track.places[-1] if track.places else None
        for scene in reversed(self._held) if before else ():
            assert before
            if (seconds := scene.moment.seconds) <= before.seconds:
                break
            if seconds < now:
                along = (seconds - before.seconds) / (now - before.seconds)
                box = before.box + along * (track.box - before.box)
                scene.places.append(Place(track, seconds, box, 0, track.resting))
                track.places.insert(track.places.index(before) + 1, scene.places[-1])
        track.places.append(Place(track, now, track.box, area, track.resting))
        self._held[-1].places.append(track.places[-1])


def _is_fragment(blob: Array, main: Array) -> bool:
    """Things stand on the ground, so a large part beside another is a companion."""
    beside = min(blob[3], main[3]) - max(blob[1], main[1]) > (main[3] - main[1]) / 2
    return bool(not beside or blob[AREA] < FRAGMENT * main[AREA])


def _fitted(boxes: Array, blob: Array) -> Array:
    """The boxes moved into their common blob, so that the outermost ones touch its sides."""
    boxes = boxes.copy()
    for low, high in ((0, 2), (1, 3)):
        sizes = np.minimum(boxes[:, high] - boxes[:, low], blob[high] - blob[low])
        starts = np.clip(boxes[:, low], blob[low], blob[high] - sizes)
        first, last = starts.argmin(), (starts + sizes).argmax()
        if first != last:
            starts[first], starts[last] = blob[low], blob[high] - sizes[last]
        boxes[:, low], boxes[:, high] = starts, starts + sizes
    return boxes
