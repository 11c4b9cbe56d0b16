"""Whether a blob beside a track is a part of it, judged by how the two move from now on."""

from math import inf

from slr_video.scene.objects.assignment import NEAR
from slr_video.scene.objects.boxes import Rect, area, centre, gaps, padded, share_in, sides, union
from slr_video.scene.objects.track import CHANGING, SMOOTHING, Track
from slr_video.scene.objects.tracklets import Blob

# A blob may be an object of its own from this share of the area of the track's.
LARGE = 0.4
# Parts that go on filling under this share of the box around them are not of one thing, unless
# they move by under this share of its side in a second: then it may be standing behind something.
SPARSE, STANDING = 0.2, 0.1


def reach(track: Track, now: float) -> Rect:
    """The front of something that passes behind a post shows a little ahead of it."""
    elapsed = now - track.seen
    return union(track.expected(elapsed), track.expected(elapsed + SMOOTHING / 2))


def is_large(blob: Blob, track: Track, own: Blob) -> bool:
    """`own` is the track's blob in this frame, which is small too while the track is hidden."""
    return blob.area >= LARGE * max(own.area, track.area / 2)


def are_scattered(track: Track, box: Rect, pixels: float) -> bool:
    """For the track's parts, which have so many pixels within that box."""
    return pixels < SPARSE * area(box) and abs(track.velocity) > STANDING * track.size


def lies_in(blob: Blob, owners: list[Track], track: Track, own: Blob) -> bool:
    """A small blob need only be close to `own`. One that has large `owners` is no part."""
    box = reach(track, blob.time)
    if not is_large(blob, track, own):
        box = union(box, padded(own.box, NEAR * track.size))
    return share_in(blob.box, box) > LARGE and all(t.largest < LARGE * track.area for t in owners)


def is_separate(blob: Blob, track: Track, own: Blob) -> bool:
    """Whether it moves away from the track's own blob, or walks beside it."""
    end = min(blob.later(inf).time, own.later(inf).time)
    now = blob.box, own.box
    later = blob.later(end).box, own.later(end).box
    slack = max(NEAR * min(track.sides), 2)
    parting = max(*gaps(*later), 0) - max(*gaps(*now), 0)
    width, height = sides(union(*later))
    growth = max(width - track.sides[0], height - track.sides[1])
    if min(parting, growth) > slack:
        return True

    # Things stand on the ground, so parts that are one above the other are one thing.
    shared_height = -gaps(*now)[1]
    if 2 * shared_height <= sides(own.box)[1] or not is_large(blob, track, own):
        return False
    # A car that has stopped behind a post is still, where two who stand together fidget.
    is_changing = max(blob.later(end).changed, own.later(end).changed) > CHANGING
    if is_changing and end - blob.time > SMOOTHING / 4:
        slack = min(slack, abs(centre(union(*later)) - centre(union(*now))))
    # A gap that stays where it is, while they move, is only a post.
    (left_now, right_now), (left_later, right_later) = sorted(now), sorted(later)
    gap_shift = min(abs(left_later[2] - left_now[2]), abs(right_later[0] - right_now[0]))
    return gap_shift >= slack / 2
