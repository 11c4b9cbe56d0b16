"""Linking small, fast things such as balls, which never overlap themselves from frame to frame."""

from slr_video.scene.foreground.temporal_filter import DARK_SHARE
from slr_video.scene.objects.boxes import BoxIndex, centre, padded, sides
from slr_video.scene.objects.tracklets import Blob, alike

# A flight starts with two equal steps, of up to this many times the blob's longer side.
LONGEST_STEP = 10
# Steps are equal to within this share of their length, and so many working pixels.
EVEN, SLACK = 0.1, 1.5
# After that it may bounce or be struck: a step can go any way, up to this many times its speed.
FASTER = 1.5
# The step across a bounce is short, so its speed keeps this share from frame to frame.
KEPT = 0.9
# Among more unlinked blobs than this, equal steps would be found by chance.
MOST_FREE = 30


def link_flights(before: list[Blob], earlier: list[Blob], later: list[Blob]) -> None:
    """For three frames in a row, once the blobs that overlap have been linked."""
    free = [blob for blob in later if blob.step is None]
    for blob in (blob for blob in earlier if blob.speed):
        if blob.next is None and (found := _carrying_on(blob, free)):
            _join(blob, found)
            free.remove(found)
        elif blob.next:
            _keep_speed(blob, blob.next)
    # Insects, rain and snow in a lamp's light fly too, and only brighten the picture.
    firsts = [blob for blob in before if blob.next is None and blob.dark >= DARK_SHARE]
    if not (firsts and 0 < len(free) <= MOST_FREE):
        return
    index = BoxIndex((blob.box, blob) for blob in free)
    for middle in (blob for blob in earlier if blob.step is None and blob.next is None):
        for first in (blob for blob in firsts if blob.next is None):
            if last := _in_line(first, middle, index):
                _join(first, middle)
                _join(middle, last)
                first.speed = middle.speed
                break


def _carrying_on(blob: Blob, free: list[Blob]) -> Blob | None:
    here = centre(blob.box)
    within = [
        b for b in free if abs(centre(b.box) - here) <= FASTER * blob.speed and alike(blob, b)
    ]
    expected = here + (blob.step or 0)
    return min(within, key=lambda b: abs(centre(b.box) - expected), default=None)


def _in_line(first: Blob, middle: Blob, index: BoxIndex[Blob]) -> Blob | None:
    step, size = centre(middle.box) - centre(first.box), max(sides(middle.box))
    if not (min(sides(middle.box)) / 2 < abs(step) <= LONGEST_STEP * size and alike(first, middle)):
        return None
    expected, slack = centre(middle.box) + step, EVEN * abs(step) + SLACK
    near = index.near(padded((expected.real, expected.imag) * 2, slack))
    fitting = (b for b in near if b.step is None and abs(centre(b.box) - expected) <= slack)
    return next((blob for blob in fitting if alike(middle, blob)), None)


def _join(blob: Blob, following: Blob) -> None:
    blob.next, following.step = following, centre(following.box) - centre(blob.box)
    _keep_speed(blob, following)


def _keep_speed(blob: Blob, following: Blob) -> None:
    """What has slowed until it overlaps itself again is in flight no more."""
    speed = max(abs(following.step or 0), KEPT * blob.speed)
    following.speed = speed if speed > min(sides(following.box)) / 2 else 0.0
