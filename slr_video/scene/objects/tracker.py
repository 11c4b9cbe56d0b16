"""From each frame's blobs to tracks, through passing, hiding and pauses, in bounded memory.

Blobs are linked into tracklets as they come. A second later, when each tracklet's motion is known,
they are given to tracks. A frame is given out a few seconds after that: by then it is known whether
a new track went anywhere, whether a lost one came back, and whether a pause was a rest.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count, takewhile
from math import inf
from typing import NamedTuple

from slr_video.arrays import Array
from slr_video.scene.objects import fragments
from slr_video.scene.objects.assignment import HIDDEN, INSIDE, TINY, WORST, assign, difference
from slr_video.scene.objects.boxes import (
    BoxIndex,
    Rect,
    between,
    centre,
    fitted,
    overlap,
    padded,
    share_in,
    shifted,
    union,
)
from slr_video.scene.objects.detections import NO_MASK, FrameDetections
from slr_video.scene.objects.flights import link_flights
from slr_video.scene.objects.track import SMOOTHING, Track, TrackBox
from slr_video.scene.objects.tracklets import Blob, link


class Lag(NamedTuple):
    """Seconds by which tracks lag behind tracklets, and frames behind tracks."""

    lookahead: float
    delay: float


# For the best tracks, and for alerts that come in time.
PATIENT, PROMPT = Lag(1.0, 3.0), Lag(0.2, 0.35)
# Two tracks are one once their blob has had no room for both for this many seconds. A track that
# is no object yet is waited for as long.
UNDECIDED = 1.0
# An object that vanished inside the picture keeps its number for this many seconds.
REMEMBERED = 20.0
# A blob has room for several objects from this many times the largest one's area.
ROOMY = 1.35
# Insects move too, so what is pale or in flight must last this many seconds to be an object.
PALE_SECONDS = 0.7
# An object's way takes this many steps, unless fewer fit in this many seconds.
STEPS, STEP_SECONDS = 3, 0.3
# Frames are stamped unevenly but filmed evenly, so time advances by the mean of so many spacings.
SPACINGS = 30

# The tracks in each blob of a frame.
Owners = dict[Blob, list[Track]]


@dataclass(eq=False)
class TrackedFrame:
    """The objects in one frame, and those whose last frame has been given out.

    `mask` is the working mask, if there are objects.
    """

    detections: FrameDetections
    time: float
    blobs: list[Blob]
    boxes: list[TrackBox] = field(default_factory=list)
    ended: list[Track] = field(default_factory=list)
    mask: Array = field(default_factory=lambda: NO_MASK)


class Tracker:
    """`shape` is the working picture's, and a frame lasts about `period` seconds.

    `shortest` is the least time that an object need be seen for, if the user has set that.
    """

    def __init__(
        self, shape: tuple[int, int], period: float, shortest: float = inf, lag: Lag = PATIENT
    ) -> None:
        self._shape, self._period, self._lag = shape, min(period, 1), lag
        self._pale_seconds = min(shortest, PALE_SECONDS)
        step_seconds = min(shortest, STEP_SECONDS, STEPS * period + period)
        self._steps = max(round(step_seconds / period) - 1, 1)
        self._tracks: list[Track] = []
        self._ended: list[Track] = []
        self._serials = count()
        self._before: list[Blob] = []
        self._linked, self._held = deque[TrackedFrame](), deque[TrackedFrame]()

    def add(self, detections: FrameDetections) -> Iterator[TrackedFrame]:
        last = self._linked[-1] if self._linked else None
        time = 0.0
        if last:
            spacing = min(max(detections.seconds - last.detections.seconds, 1e-4), 1)
            self._period += (spacing - self._period) / SPACINGS
            time = last.time + self._period
        self._linked.append(TrackedFrame(detections, time, Blob.all_of(detections.blobs, time)))
        if last and last.blobs:
            link(last.blobs, self._linked[-1].blobs)
            link_flights(self._before, last.blobs, self._linked[-1].blobs)
        self._before = last.blobs if last else []
        while time - self._linked[0].time >= self._lag.lookahead:
            self._advance(self._linked.popleft())
            now = self._held[-1].time
            in_doubt = any(now - track.seen <= HIDDEN for track in self._tracks)
            while self._held and (not in_doubt or now - self._held[0].time > self._lag.delay):
                yield self._release()

    def finish(self) -> Iterator[TrackedFrame]:
        """End every track, and give out every frame. More may be added after, as after a gap."""
        while self._linked:
            self._advance(self._linked.popleft())
        for track in self._tracks:
            # How long it would have lasted is not known.
            if track.moved and track.seen == self._held[-1].time:
                track.confirmed = True
        self._ended += self._tracks
        self._tracks = []
        while self._held:
            yield self._release()

    def _release(self) -> TrackedFrame:
        frame = self._held.popleft()
        for box in frame.boxes:
            box.track.boxes.popleft()
        frame.boxes = [box for box in frame.boxes if box.track.confirmed and not box.absorbed]
        if frame.boxes:
            frame.mask = frame.detections.mask(self._shape)
        for box in frame.boxes:
            box.fit_to(frame.mask)
        frame.ended = [track for track in self._ended if not track.boxes]
        self._ended = [track for track in self._ended if track.boxes]
        return frame

    def _advance(self, frame: TrackedFrame) -> None:
        self._held.append(frame)
        owners = self._owners(frame) if frame.blobs else {}
        parts = self._fragments(frame, owners)
        for blob, tracks in owners.items():
            if len(tracks) > 1:
                self._share(blob, tracks)
            if len(tracks) == 1:
                self._see(tracks[0], blob, parts.get(blob, []))
        lost = {t for t in self._tracks if frame.time - t.seen > _patience(t, self._period)}
        self._ended += [track for track in self._tracks if track in lost]
        self._tracks = [track for track in self._tracks if track not in lost]

    def _owners(self, frame: TrackedFrame) -> Owners:
        """The tracks in each blob: by its tracklet, by the assignment, or by lying in it.

        A track in several goes to the one with room. One that hides takes a free blob in its box.
        """
        places = {t: t.blob.next for t in self._tracks if t.blob.next}
        # A tracklet may pass from one object to another that comes out from behind it.
        settled = {
            blob
            for blob, tracks in _grouped(places).items()
            if len(tracks) == 1 and difference(tracks[0], blob) < WORST / 2
        }
        unsettled = [track for track in self._tracks if places.get(track) not in settled]
        free = [blob for blob in frame.blobs if blob not in settled] if unsettled else []
        if free:
            places.update(assign(unsettled, free, self._period))
        owners = _grouped(places)

        unplaced = [t for t in unsettled if t not in places and (t.confirmed or t.resting)]
        occluded = [track for track in unplaced if frame.time - track.seen <= HIDDEN]
        index = BoxIndex((blob.box, blob) for blob in frame.blobs if occluded)
        for track in occluded:
            if blob := self._covering_blob(track, frame.time, index, owners):
                owners.setdefault(blob, []).append(track)
        return owners

    def _covering_blob(
        self, track: Track, now: float, index: BoxIndex[Blob], owners: Owners
    ) -> Blob | None:
        """The blob that a track with none of its own lies in, or of which a part still shows."""
        unseen = now - track.seen
        expected = track.expected(unseen)
        has_just_hidden = unseen < SMOOTHING / 2 + self._period and not track.leaving
        best, best_fit = None, INSIDE
        for blob in index.near(expected):
            if not overlap(expected, blob.box):
                continue
            spare_area = blob.area - sum(other.area for other in owners.get(blob, ()))
            room = min(max(spare_area / track.area, 0), 1)
            fit = share_in(expected, blob.box) + room
            if has_just_hidden and blob not in owners:
                fit = max(fit, share_in(blob.box, expected))
            if fit > best_fit:
                best, best_fit = blob, fit
        return best

    def _fragments(self, frame: TrackedFrame, owners: Owners) -> dict[Blob, list[Blob]]:
        """Each owned blob's fragments, which a small track gives up. Other blobs start tracks."""
        small = fragments.LARGE * max((track.area for track in self._tracks), default=0)
        candidates = [b for b in frame.blobs if all(t.largest < small for t in owners.get(b, ()))]
        if not candidates:
            return {}
        hosts = BoxIndex[tuple[Track, Blob]]()
        for own, tracks in owners.items():
            for track in tracks:
                hosts.add(padded(fragments.reach(track, frame.time), track.size), (track, own))
        vanished = self._just_vanished(owners)

        parts: dict[Blob, list[Blob]] = {}
        for blob in sorted(candidates, key=lambda blob: -blob.area):
            tracks = owners.get(blob, [])
            near = [host for host in hosts.near(blob.box) if fragments.lies_in(blob, tracks, *host)]
            wholes = (own for track, own in near if not fragments.is_separate(blob, track, own))
            if whole := next(wholes, None):
                parts.setdefault(whole, []).append(blob)
                owners.pop(blob, None)
            elif not tracks:
                new = self._start_track(blob, vanished)
                hosts.add(padded(blob.box, new.size), (new, blob))
                if near:
                    host, own = near[0]
                    if len(owners.get(own, ())) == 1:
                        self._split(host, own, new)
        return parts

    def _just_vanished(self, owners: Owners) -> set[Track]:
        before = self._held[-2].time if len(self._held) > 1 else None
        recent = {t for t in self._tracks if t.confirmed and t.seen == before and not t.pale}
        return recent.difference(*owners.values())

    def _start_track(self, blob: Blob, vanished: set[Track]) -> Track:
        track = Track(blob, self._shape, self._period, self._steps, next(self._serials))
        self._tracks.append(track)
        # What vanishes as its like appears far off has moved, but may not be the same.
        if any(difference(other, blob) < 1 for other in vanished):
            track.confirmed = True
        self._place(track, blob.box, blob.area)
        return track

    def _split(self, track: Track, own: Blob, companion: Track) -> None:
        """A track turns out to be two, and to have been so for as long as it had room for both."""
        other = companion.blob
        if not fragments.is_large(other, track, own):
            return
        track.resize(shifted(own.box, track.velocity * (track.seen - own.time)), own.area)
        companion.velocity = track.velocity
        companion.confirmed = track.confirmed and not track.resting

        middle = centre(union(own.box, other.box))
        share = other.area / (own.area + other.area)
        least_area = ROOMY * max(own.area, other.area)
        most_area = ROOMY**2 * (own.area + other.area)
        frames = {frame.time: frame for frame in self._held}
        for earlier in reversed(track.boxes):
            if not least_area <= earlier.area <= most_area:
                break
            pair = [shifted(blob.box, centre(earlier.box) - middle) for blob in (own, other)]
            earlier.box, box = fitted(pair, earlier.box)
            beside = TrackBox(
                companion,
                earlier.position,
                earlier.time,
                box,
                share * earlier.area,
                earlier.resting,
            )
            earlier.area *= 1 - share
            companion.boxes.appendleft(beside)
            frames[earlier.time].boxes.append(beside)

    def _see(self, track: Track, blob: Blob, parts: list[Blob]) -> None:
        box, pixels = blob.box, blob.area
        for part in parts:
            # A speck beside a track must not stretch it, frame after frame.
            least = INSIDE if part.area < TINY * blob.area else 0
            if share_in(part.box, fragments.reach(track, blob.time)) > least:
                box = union(box, part.box)
            pixels += part.area
        if not (parts and fragments.are_scattered(track, box, pixels)):
            track.compact = blob.time
        elif blob.time - track.compact > UNDECIDED:
            # Things that it covered once, as a shadow or a hand may, are no parts of it.
            box, pixels, track.largest = blob.box, blob.area, blob.area
            track.resize(box, pixels)
        camera = self._held[-1].detections.camera_shift(centre(box))
        track.see(blob, box, pixels, camera)
        lasted = round(blob.time + self._period - track.born, 6)
        # What is there in the first frame may have been there for any time.
        is_brief = track.born > 0 and lasted < self._pale_seconds
        may_be_insect = is_brief and (track.pale or track.speed)
        if track.moved and not may_be_insect:
            track.confirmed = True
        self._place(track, box, pixels)

    def _share(self, blob: Blob, tracks: list[Track]) -> None:
        """Several tracks are in one blob. Those that are one thing with the first are removed."""
        now, areas = blob.time, [track.area for track in tracks]
        roomy = blob.area > ROOMY * max(areas)
        tracks.sort(key=lambda track: (not track.confirmed, track.born))
        for track in tracks[1:]:
            if blob.area > 2 * sum(areas) and now - track.born < HIDDEN:
                # Parts that show first, at a side of the picture or of a wall.
                track.distinct = -inf
            elif track.resting or (roomy and track.area > fragments.LARGE * max(areas)):
                track.distinct = now
            if now - track.distinct > UNDECIDED or not (track.confirmed or track.resting):
                for box in track.boxes:
                    box.absorbed = box.time > track.distinct
                tracks.remove(track)
                track.seen = -inf
        if len(tracks) > 1:
            boxes = fitted([track.expected(now - track.seen) for track in tracks], blob.box)
            fullness = blob.area / sum(track.area for track in tracks)
            for track, shared in zip(tracks, boxes, strict=True):
                track.share(blob, shared)
                self._place(track, track.box, fullness * track.area)

    def _place(self, track: Track, seen: Rect, pixels: float) -> None:
        """Put it in the newest frame, and on a straight line through those in which it hid."""
        frame = self._held[-1]
        last = track.boxes[-1] if track.boxes else None
        if last and frame.time - last.time <= HIDDEN:
            since = list(takewhile(lambda held: held.time > last.time, reversed(self._held)))
            for held in reversed(since[1:]):
                along = (held.time - last.time) / (frame.time - last.time)
                box = between(last.box, seen, along)
                predicted = TrackBox(
                    track, held.detections.position, held.time, box, 0, track.resting
                )
                track.boxes.append(predicted)
                held.boxes.append(predicted)
        position = frame.detections.position
        track.boxes.append(TrackBox(track, position, frame.time, seen, pixels, track.resting))
        frame.boxes.append(track.boxes[-1])


def _patience(track: Track, period: float) -> float:
    """How many seconds to wait for it. A light that moves may be one that blinks."""
    if track.speed and track.confirmed:
        return HIDDEN
    if track.leaving or not (track.moved or track.resting):
        return max(SMOOTHING / 2, 1.5 * period)
    return REMEMBERED if track.confirmed else UNDECIDED


def _grouped(places: dict[Track, Blob]) -> Owners:
    groups: dict[Blob, list[Track]] = {}
    for track, blob in places.items():
        groups.setdefault(blob, []).append(track)
    return groups
