"""Whether a blob beside a track is a part of it, judged by how the two move from now on."""

from math import inf

from slr_video.scene.objects.assignment import NEAR
from slr_video.scene.objects.boxes import Rect, centre, gaps, padded, share_in, sides, union
from slr_video.scene.objects.track import CHANGING, SMOOTHING, Track
from slr_video.scene.objects.tracklets import Blob

# A blob may be an object of its own from this share of the area of the track's.
LARGE = 0.4


def reach(track: Track, now: float) -> Rect:
    """The front of something that passes behind a post shows a little ahead of it."""
    elapsed = now - track.seen
    return union(track.expected(elapsed), track.expected(elapsed + SMOOTHING / 2))


def is_large(blob: Blob, track: Track, own: Blob) -> bool:
    """`own` is the track's blob in this frame, which is small too while the track is hidden."""
    return blob.area >= LARGE * max(own.area, track.area / 2)


def lies_in(blob: Blob, owners: list[Track], track: Track, own: Blob) -> bool:
    """A small blob need only be close to `own`. One that has large `owners` is no part."""
    box = reach(track, blob.time)
    if not is_large(blob, track, own):
        box = union(box, padded(own.box, NEAR * track.size))
    return share_in(blob.box, box) > LARGE and all(t.largest < LARGE * track.area for t in owners)


def is_separate(blob: Blob, track: Track, own: Blob) -> bool:
    """Whether it moves away from the track's own blob, or walks beside it."""
    end = min(blob.later(inf).time, own.later(inf).time)
    pairs = (blob.box, own.box), (blob.later(end).box, own.later(end).box)
    now, later = (max(*gaps(*pair), 0) for pair in pairs)
    slack = max(NEAR * min(track.sides), 2)
    spread = max(b - a for a, b in zip(track.sides, sides(union(*pairs[1])), strict=True))
    if min(later - now, spread) > slack:
        return True
    # Things stand on the ground, so parts that are one above the other are one thing.
    beside = -2 * gaps(blob.box, own.box)[1] > own.box[3] - own.box[1]
    # A gap that stays where it is, while they move, is only a post.
    moves = min(pairs[1])[2] - min(pairs[0])[2], max(pairs[1])[0] - max(pairs[0])[0]
    # A car that has stopped behind a post is still, where two who stand together fidget.
    changing = max(part.later(end).changed for part in (blob, own)) > CHANGING
    if changing and end - blob.time > SMOOTHING / 4:
        slack = min(slack, abs(centre(union(*pairs[1])) - centre(union(*pairs[0]))))
    return beside and is_large(blob, track, own) and min(map(abs, moves)) >= slack / 2
