"""Linking blobs into tracks, through passing, hiding and pauses.

A frame is given out a few seconds late. By then it is known whether a new blob went anywhere,
whether a lost one came back, and whether a pause was a rest.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from math import inf

from slr_video.scene.objects.boxes import (
    Rect,
    between,
    centre,
    common,
    covered,
    fitted,
    shifted,
    union,
)
from slr_video.scene.objects.moments import Blob, Moment, whole_blobs
from slr_video.scene.objects.pairing import Pairing
from slr_video.scene.objects.track import Place, Track

# Seconds by which frames are held back.
DELAY = 3.0
# Seconds for which these are awaited: an object, a pale thing that has moved, and a mere blob.
HIDDEN, BLINK, BLIP = 2.0, 1.0, 0.25
# A blob is a piece of a track if this share of it lies where that is expected, within a blip...
PIECE = 0.4
# ...but may be a companion from this share of the area of the track's own.
FRAGMENT = 0.4
# A blob has room for several from this many times the largest one's area.
ROOMY = 1.2
# Tracks are one thing once their blob has had no room for both for this many seconds, or one has
# covered this share of the other...
FUSED, COVERED = 2.0, 0.7
# ...and new ones at once, when their blob has this many times the area of them all.
TIPS = 2.0
# In frames this many seconds apart nothing can be followed, and every blob counts.
UNFOLLOWED = 1.0


@dataclass(eq=False)
class Scene:
    """The objects in one frame, and those whose last frame has been given out."""

    moment: Moment
    places: list[Place] = field(default_factory=list)
    gone: list[Track] = field(default_factory=list)


class Linker:
    """`shape` is the source's, `grain` its pixels in a working pixel, `period` in seconds.

    What never covers `least_area` source pixels is no object.
    """

    def __init__(
        self, shape: tuple[int, int], grain: int, period: float, least_area: float
    ) -> None:
        self._shape, self._grain, self._least_area = shape, grain, least_area
        self._pairing = Pairing(shape, grain, BLIP + period)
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
            self._link(moment, now)
        previous = self._held[-2].moment.seconds if len(self._held) > 1 else now
        for track in [t for t in self._tracks if t.seen < previous]:
            # A light that moves may be one that blinks.
            wait = HIDDEN if track.travelled or track.resting else BLINK if track.moved else BLIP
            if now - track.seen > (BLIP if track.leaving else wait):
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

    def _link(self, moment: Moment, now: float) -> None:
        tracks = list(self._tracks)
        expected = [track.expected(now) for track in tracks]
        objects = {
            centre(box): t.resting
            for t, box in zip(tracks, expected, strict=True)
            if t.travelled or t.resting
        }
        blobs = whole_blobs(moment, objects)
        owners = self._pairing.owners(tracks, expected, blobs, now)
        if strays := [blob for j, blob in enumerate(blobs) if j not in owners]:
            # The front of something that passes behind a post shows a little ahead of it.
            homes = [
                (union(expected[i], tracks[i].expected(now + BLIP)), tracks[i], blobs[j])
                for j, (i, *others) in owners.items()
                if not others
            ]
            for blob in strays:
                self._take_in(blob, homes, now)
        for j, members in owners.items():
            if len(members) > 1:
                self._share({tracks[i]: expected[i] for i in members}, blobs[j], now)
            else:
                self._see(tracks[members[0]], blobs[j], now)

    def _take_in(self, blob: Blob, homes: list[tuple[Rect, Track, Blob]], now: float) -> None:
        """A blob that is nobody's is something new, a piece of a track, or its companion."""
        shares = [covered(blob.box, home[0]) for home in homes]
        if max(shares, default=0) <= PIECE:
            self._start(blob, now)
            return
        reach, track, own = homes[shares.index(max(shares))]
        # Things stand on the ground, so only a large part beside another may be a companion.
        _, top, _, bottom = common(blob.box, own.box)
        large = 2 * (bottom - top) > own.box[3] - own.box[1] and blob.area >= FRAGMENT * own.area
        if large and track.parts(blob.box, own.box, now):
            self._split(track, own, blob, now)
        else:
            # A speck beside a track must not stretch it, frame after frame.
            own.box = union(own.box, blob.box if large else common(blob.box, reach))
            own.area += blob.area

    def _start(self, blob: Blob, now: float) -> Track:
        self._tracks.append(track := Track(blob, now, self._shape, self._grain))
        track.travelled = self._period >= UNFOLLOWED
        self._place(track, now, blob.area)
        return track

    def _split(self, track: Track, own: Blob, other: Blob, now: float) -> None:
        """A track turns out to be two, and to have been so for as long as it had room for both."""
        track.part_from(companion := self._start(other, now), own)
        middle, share = centre(union(own.box, other.box)), other.area / (own.area + other.area)
        scenes = {scene.moment.seconds: scene for scene in self._held}
        for place in reversed(track.places):
            if place.area < ROOMY * max(own.area, other.area):
                break
            x, y = centre(place.box)
            pair = [shifted(blob.box, x - middle[0], y - middle[1]) for blob in (own, other)]
            place.box, box = fitted(pair, place.box)
            beside = Place(companion, place.seconds, box, share * place.area, place.resting)
            place.area -= beside.area
            companion.places.appendleft(beside)
            scenes[place.seconds].places.append(beside)

    def _see(self, track: Track, blob: Blob, now: float) -> None:
        track.see(blob, now)
        self._place(track, now, blob.area)

    def _share(self, expected: dict[Track, Rect], blob: Blob, now: float) -> None:
        """Several tracks are in one blob. Those that have long been one thing are made so."""
        boxes = fitted(list(expected.values()), blob.box)
        areas = [track.area for track in expected]
        for track, box in zip(expected, boxes, strict=True):
            if blob.area > TIPS * sum(areas) and now - track.born < FUSED:
                # Tips that show first, at a side of the picture or of a wall.
                track.distinct = -inf
            elif track.resting or (
                blob.area > ROOMY * max(areas)
                and all(covered(box, other) < COVERED for other in boxes if other is not box)
            ):
                track.distinct = now
        oldest = min(expected, key=lambda track: (not track.travelled, track.born))
        for track in [t for t in expected if t is not oldest]:
            if now - track.distinct > FUSED or not (track.travelled or track.resting):
                for place in track.places:
                    place.void = place.seconds > track.distinct
                self._end(track)
                del expected[track]
        if len(expected) == 1:
            self._see(oldest, blob, now)
            return
        if len(expected) < len(boxes):
            boxes = fitted(list(expected.values()), blob.box)
        fullness = blob.area / sum(track.area for track in expected)
        for track, box in zip(expected, boxes, strict=True):
            area = fullness * track.area
            track.share(box, fullness, now)
            self._place(track, now, area)

    def _place(self, track: Track, now: float, area: float) -> None:
        """Put it in the newest frame, and on a straight line through those in which it hid."""
        if track.places:
            before, count = track.places[-1], len(track.places)
            for scene in islice(reversed(self._held), 1, None):
                if (seconds := scene.moment.seconds) <= before.seconds:
                    break
                along = (seconds - before.seconds) / (now - before.seconds)
                box = between(before.box, track.box, along)
                scene.places.append(Place(track, seconds, box, 0, track.resting))
                track.places.insert(count, scene.places[-1])
        track.places.append(Place(track, now, track.box, area, track.resting))
        self._held[-1].places.append(track.places[-1])
