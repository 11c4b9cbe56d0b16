"""Which tracklet carries on which track: one assignment on motion, size and colour."""

from math import inf, log

import lap
import numpy as np

from slr_video.scene.objects.boxes import BoxIndex, area, centre, overlap, padded, share_in, union
from slr_video.scene.objects.flights import FASTER
from slr_video.scene.objects.track import SMOOTHING, Track
from slr_video.scene.objects.tracklets import FASTEST, Blob

# A track's motion is carried on for this many seconds. After that it can only return in place.
HIDDEN = 2.0
# One standard deviation of its place, as a share of its size, at once and for each second unseen.
NEAR, DRIFT = 0.3, 0.5
# One standard deviation of a difference in colour, in levels, and of the logarithm of size.
COLOUR, SIZE = 30.0, 0.5
# A match may be off by this much, as a sum of squared standard deviations.
WORST = 8.0
# One box lies in another when this share of it does.
INSIDE = 0.7
# Beside a track, what has under this share of its area is a speck.
TINY = 0.15


def assign(tracks: list[Track], blobs: list[Blob], period: float) -> list[tuple[Track, Blob]]:
    """The best pairs, of tracks that have no blob to themselves and blobs that have no owner."""
    index, now = BoxIndex((blob.box, blob) for blob in blobs), blobs[0].time
    costs = {}
    for track in tracks:
        elapsed = min(now - track.seen, HIDDEN)
        limit = (1 + FASTEST * min(elapsed, SMOOTHING + period)) * (max(track.sides) + 2)
        expected = track.expected(elapsed)
        near = index.near(padded(union(track.box, expected), limit))
        # One that has just merged with others has not leapt to a blob elsewhere.
        if elapsed < SMOOTHING and any(share_in(expected, blob.box) > INSIDE for blob in near):
            near = [blob for blob in near if overlap(expected, blob.box)]
        for blob in near:
            if (cost := _cost(track, blob, limit, period)) < WORST:
                costs[track, blob] = cost
        for blob in blobs if track.speed else ():
            if _resumes_flight(track, blob, period):
                costs[track, blob] = min(difference(track, blob), costs.get((track, blob), inf))
    return _solve(costs) if costs else []


def _resumes_flight(track: Track, blob: Blob, period: float) -> bool:
    """It may have bounced while it was hidden, so it can be anywhere within its reach."""
    frames = (blob.time - track.alone) / period
    is_within_reach = abs(centre(blob.box) - centre(track.box)) <= FASTER * track.speed * frames
    return bool(blob.speed) and is_within_reach and frames * period <= HIDDEN


def _cost(track: Track, blob: Blob, limit: float, period: float) -> float:
    """A sum of squared standard deviations; infinite if the blob cannot be the track."""
    unseen = blob.time - track.seen
    elapsed = unseen if unseen <= HIDDEN else 0
    expected, here, last = track.expected(elapsed), centre(blob.box), centre(track.box)
    prediction_error = abs(here - centre(expected))
    if prediction_error > limit + abs(track.velocity) * elapsed:
        return inf
    speck = TINY * track.area
    if blob.area < speck and blob.later(inf).area < speck:
        return inf

    # It may have gone on, or have paused; or the tracklet's own motion may lead back to it.
    errors = [prediction_error, abs(here - last) + NEAR * track.size]
    cost, ahead = 0.0, blob.later(blob.time + SMOOTHING)
    has_velocity = track.observations > 1
    if elapsed and ahead is not blob:
        velocity = (centre(ahead.box) - here) / (ahead.time - blob.time)
        errors.append(abs(here - velocity * elapsed - last) + NEAR * track.size)
        if has_velocity:
            speeds = abs(velocity) + abs(track.velocity) + track.size
            cost += (2 * abs(velocity - track.velocity) / speeds) ** 2
    deviation = limit / 2
    if has_velocity:
        deviation = (NEAR + DRIFT * min(blob.time - track.alone, HIDDEN)) * track.size + 1
    cost += (min(errors) / deviation) ** 2
    # What comes out from behind something shows whole only a moment later.
    cost += min(difference(track, blob), difference(track, ahead))

    smaller = min(area(expected), area(blob.box))
    if unseen < SMOOTHING + period and overlap(expected, blob.box) > INSIDE * smaller:
        # What lies where the track is expected is the track, however it has changed.
        return min(cost, WORST - 1 / (1 + cost / WORST))
    return cost


def difference(track: Track, blob: Blob) -> float:
    """In size and colour, as a sum of squared standard deviations."""
    left, top, right, bottom = blob.box
    sides = zip((right - left, bottom - top), track.sides, strict=True)
    size = sum(log((a + 1) / (b + 1)) ** 2 for a, b in sides) / 2
    colour = sum((a - b) ** 2 for a, b in zip(track.colours, blob.colours, strict=True)) / 6
    return size / SIZE**2 + colour / COLOUR**2


def _solve(costs: dict[tuple[Track, Blob], float]) -> list[tuple[Track, Blob]]:
    """A pair that costs WORST stands for no match."""
    tracks = list(dict.fromkeys(track for track, _ in costs))
    blobs = list(dict.fromkeys(blob for _, blob in costs))
    rows = {track: row for row, track in enumerate(tracks)}
    columns = {blob: column for column, blob in enumerate(blobs)}
    matrix = np.full((len(tracks), len(blobs)), WORST)
    for (track, blob), cost in costs.items():
        matrix[rows[track], columns[blob]] = cost
    _, chosen, _ = lap.lapjv(matrix, extend_cost=True)
    return [
        (tracks[row], blobs[column])
        for row, column in enumerate(chosen)
        if column >= 0 and matrix[row, column] < WORST
    ]
