"""From each frame's blobs to tracks, through passing, hiding and pauses, in bounded memory.

Blobs are linked into tracklets as they come. A second later, when each tracklet's motion is known,
they are given to tracks. A frame is given out a few seconds after that: by then it is known whether
a new track went anywhere, whether a lost one came back, and whether a pause was a rest.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from math import inf

from slr_video.arrays import Array
from slr_video.scene.objects import fragments
from slr_video.scene.objects.assignment import HIDDEN, INSIDE, TINY, WORST, assign, difference
from slr_video.scene.objects.boxes import (
    BoxIndex,
    between,
    centre,
    fitted,
    overlap,
    padded,
    share_in,
    shifted,
    union,
)
from slr_video.scene.objects.detections import FrameDetections
from slr_video.scene.objects.track import SMOOTHING, Track, TrackBox
from slr_video.scene.objects.tracklets import Blob, link

# Seconds by which tracks lag behind tracklets, and frames behind tracks.
LOOKAHEAD, DELAY = 1.0, 3.0
# An object that vanished inside the picture keeps its number for this many seconds.
REMEMBERED = 20.0
# A blob has room for several objects from this many times the largest one's area.
ROOMY = 1.35
# Insects in a lamp's light move too, so a pale thing must last this many seconds to be an object.
PALE_SECONDS = 0.7
# An object's way takes this many steps, unless fewer fit in this many seconds.
STEPS, STEP_SECONDS = 3, 0.3
# Frames are stamped unevenly but filmed evenly, so time advances by the mean of so many spacings.
SPACINGS = 30


@dataclass(eq=False)
class TrackedFrame:
    """The objects in one frame, and those whose last frame has been given out."""

    detections: FrameDetections
    time: float
    blobs: list[Blob]
    boxes: list[TrackBox] = field(default_factory=list)
    ended: list[Track] = field(default_factory=list)


class Tracker:
    """`shape` is the working picture's, and a frame lasts about `period` seconds.

    `shortest` is the least time that an object need be seen for, if the user has set that.
    """

    def __init__(self, shape: tuple[int, int], period: float, shortest: float = inf) -> None:
        self._shape, self._period = shape, min(period, 1)
        self._pale_seconds = min(shortest, PALE_SECONDS)
        self._steps = max(
            round(min(shortest, STEP_SECONDS, STEPS * period + period) / period) - 1, 1
        )
        self._tracks: list[Track] = []
        self._ended: list[Track] = []
        self._linked, self._held = deque[TrackedFrame](), deque[TrackedFrame]()

    def add(self, detections: FrameDetections) -> Iterator[TrackedFrame]:
        last, time = self._linked[-1] if self._linked else None, 0.0
        if last:
            spacing = min(max(detections.seconds - last.detections.seconds, 1e-4), 1)
            self._period += (spacing - self._period) / SPACINGS
            time = last.time + self._period
        self._linked.append(TrackedFrame(detections, time, Blob.all_of(detections.blobs, time)))
        if last and last.blobs:
            link(last.blobs, self._linked[-1].blobs)
        while time - self._linked[0].time >= LOOKAHEAD:
            self._advance(self._linked.popleft())
            now = self._held[-1].time
            in_doubt = any(now - track.seen <= HIDDEN for track in self._tracks)
            while self._held and (not in_doubt or now - self._held[0].time > DELAY):
                yield self._release()

    def finish(self) -> Iterator[TrackedFrame]:
        """End every track, and give out every frame. More may be added after, as after a gap."""
        while self._linked:
            self._advance(self._linked.popleft())
        for track in self._tracks:
            # How long it would have lasted is not known.
            track.confirmed |= track.moved and track.seen == self._held[-1].time
        self._ended, self._tracks = self._ended + self._tracks, []
        while self._held:
            yield self._release()

    def _release(self) -> TrackedFrame:
        frame = self._held.popleft()
        for box in frame.boxes:
            box.track.boxes.popleft()
        frame.boxes = [box for box in frame.boxes if box.track.confirmed and not box.absorbed]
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

    def _owners(self, frame: TrackedFrame) -> dict[Blob, list[Track]]:
        """The tracks in each blob: by its tracklet, by the assignment, or by lying in it.

        A track in several goes to the one with room. One that hides takes a free blob in its box.
        """
        places = {t: t.blob.next for t in self._tracks if t.blob.next}
        # A tracklet may pass from one object to another that comes out from behind it.
        alone = ((blob, tracks[0]) for blob, tracks in _grouped(places).items() if not tracks[1:])
        sole = {blob for blob, track in alone if difference(track, blob) < WORST / 2}
        loose = [track for track in self._tracks if places.get(track) not in sole]
        if loose and (free := [blob for blob in frame.blobs if blob not in sole]):
            places |= assign(loose, free, self._period)
        lost = [t for t in loose if t not in places and (t.confirmed or t.resting)]
        index = BoxIndex((blob.box, blob) for blob in frame.blobs if lost)
        owners = _grouped(places)
        for track in (t for t in lost if frame.time - t.seen <= HIDDEN):
            box, fits = track.expected(frame.time - track.seen), {}
            hiding = frame.time - track.seen < SMOOTHING / 2 + self._period and not track.leaving
            for blob in (blob for blob in index.near(box) if overlap(box, blob.box)):
                room = (blob.area - sum(other.area for other in owners.get(blob, ()))) / track.area
                shows = share_in(blob.box, box) * (hiding and blob not in owners)
                fits[blob] = max(share_in(box, blob.box) + min(max(room, 0), 1), shows)
            if fits and fits[best := max(fits, key=fits.__getitem__)] > INSIDE:
                owners.setdefault(best, []).append(track)
        return owners

    def _fragments(
        self, frame: TrackedFrame, owners: dict[Blob, list[Track]]
    ) -> dict[Blob, list[Blob]]:
        """Each owned blob's fragments, which a small track gives up. Other blobs start tracks."""
        small = fragments.LARGE * max((track.area for track in self._tracks), default=0)
        strays = [b for b in frame.blobs if all(t.largest < small for t in owners.get(b, ()))]
        hosts = BoxIndex(
            (padded(fragments.reach(track, frame.time), track.size), (track, own))
            for own, tracks in (owners.items() if strays else ())
            for track in tracks
        )
        before = self._held[-2].time if len(self._held) > 1 else None
        vanished = [t for t in self._tracks if t.confirmed and t.seen == before and not t.pale]
        vanished = list(set(vanished).difference(*owners.values()))
        parts: dict[Blob, list[Blob]] = {}
        for blob in sorted(strays, key=lambda blob: -blob.area):
            tracks = owners.get(blob, [])
            near = [host for host in hosts.near(blob.box) if fragments.lies_in(blob, tracks, *host)]
            if own := next((h[1] for h in near if not fragments.is_separate(blob, *h)), None):
                parts.setdefault(own, []).append(blob)
                owners.pop(blob, None)
            elif not tracks:
                self._tracks.append(track := Track(blob, self._shape, self._period, self._steps))
                # What vanishes as its like appears far off has moved, but may not be the same.
                track.confirmed |= any(difference(other, blob) < 1 for other in vanished)
                self._place(track, blob.area)
                hosts.add(padded(blob.box, track.size), (track, blob))
                if near and len(owners.get(near[0][1], ())) == 1:
                    self._split(*near[0], track)
        return parts

    def _split(self, track: Track, own: Blob, companion: Track) -> None:
        """A track turns out to be two, and to have been so for as long as it had room for both."""
        other = companion.blob
        if not fragments.is_large(other, track, own):
            return
        track.resize(shifted(own.box, track.velocity * (track.seen - own.time)), own.area)
        companion.velocity, companion.confirmed = track.velocity, track.confirmed > track.resting
        middle, share = centre(union(own.box, other.box)), other.area / (own.area + other.area)
        frames, roomy = (
            {frame.time: frame for frame in self._held},
            ROOMY * max(own.area, other.area),
        )
        most = ROOMY**2 * (own.area + other.area)
        for old in takewhile(lambda old: roomy <= old.area <= most, reversed(track.boxes)):
            pair = [shifted(blob.box, centre(old.box) - middle) for blob in (own, other)]
            old.box, box = fitted(pair, old.box)
            companion.boxes.appendleft(TrackBox(companion, old.time, box, share * old.area))
            companion.boxes[0].resting, old.area = old.resting, (1 - share) * old.area
            frames[old.time].boxes.append(companion.boxes[0])

    def _see(self, track: Track, blob: Blob, parts: list[Blob]) -> None:
        box, pixels = blob.box, blob.area
        for part in parts:
            # A speck beside a track must not stretch it, frame after frame.
            least = INSIDE if part.area < TINY * blob.area else 0
            if share_in(part.box, fragments.reach(track, blob.time)) > least:
                box = union(box, part.box)
            pixels += part.area
        track.see(blob, box, pixels, _camera_shift(self._held[-1].detections.step, centre(box)))
        lasted = blob.time + self._period - track.born
        # What is there in the first frame may have been there for any time.
        if track.moved and (
            not track.pale or not track.born or round(lasted, 6) >= self._pale_seconds
        ):
            track.confirmed = True
        self._place(track, pixels)

    def _share(self, blob: Blob, tracks: list[Track]) -> None:
        """Several tracks are in one blob. Those that are one thing with the first are removed.

        That is so once the blob has had no room for them for as long as the tracker looks ahead.
        """
        now, areas = blob.time, [track.area for track in tracks]
        roomy = blob.area > ROOMY * max(areas)
        tracks.sort(key=lambda track: (not track.confirmed, track.born))
        for track in tracks[1:]:
            if blob.area > 2 * sum(areas) and now - track.born < HIDDEN:
                # Parts that show first, at a side of the picture or of a wall.
                track.distinct = -inf
            elif track.resting or (roomy and track.area > fragments.LARGE * max(areas)):
                track.distinct = now
            if now - track.distinct > LOOKAHEAD or not (track.confirmed or track.resting):
                for box in track.boxes:
                    box.absorbed = box.time > track.distinct
                tracks.remove(track)
                track.seen = -inf
        if len(tracks) > 1:
            boxes = fitted([track.expected(now - track.seen) for track in tracks], blob.box)
            fullness = blob.area / sum(track.area for track in tracks)
            for track, shared in zip(tracks, boxes, strict=True):
                track.share(blob, shared)
                self._place(track, fullness * track.area)

    def _place(self, track: Track, pixels: float) -> None:
        """Put it in the newest frame, and on a straight line through those in which it hid."""
        frame = self._held[-1]
        if track.boxes and frame.time - (before := track.boxes[-1]).time <= HIDDEN:
            skipped = takewhile(lambda held: held.time > before.time, reversed(self._held))
            for held in list(skipped)[:0:-1]:
                along = (held.time - before.time) / (frame.time - before.time)
                box = between(before.box, track.box, along)
                track.boxes.append(TrackBox(track, held.time, box, 0, track.resting))
                held.boxes.append(track.boxes[-1])
        track.boxes.append(TrackBox(track, frame.time, track.box, pixels, track.resting))
        frame.boxes.append(track.boxes[-1])


def _patience(track: Track, period: float) -> float:
    """How many seconds to wait for it. A light that moves may be one that blinks."""
    if track.leaving or not (track.moved or track.resting):
        return max(SMOOTHING / 2, 1.5 * period)
    return REMEMBERED if track.confirmed else LOOKAHEAD


def _grouped(places: dict[Track, Blob]) -> dict[Blob, list[Track]]:
    groups: dict[Blob, list[Track]] = {}
    for track, blob in places.items():
        groups.setdefault(blob, []).append(track)
    return groups


def _camera_shift(step: Array | None, point: complex) -> complex:
    if step is None:
        return 0j
    x, y, scale = (step @ (point.real, point.imag, 1)).tolist()
    return complex(x / scale, y / scale) - point
