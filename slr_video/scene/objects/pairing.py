"""Which blob is which track's, by place, size and colour."""

import numpy as np

from slr_video.arrays import Array
from slr_video.scene.objects.boxes import Rect
from slr_video.scene.objects.moments import Blob
from slr_video.scene.objects.track import Track

# A blob is expected within this share of a track's size, and this much more a second unseen.
NEAR, DRIFT = 0.3, 0.5
# With no speed known, it may have gone this many times its size in a second, and at least once.
FASTEST = 4.0
# One standard deviation of a difference in colour, in levels, and of the logarithm of size.
COLOUR, SIZE = 22.0, 0.4
# A match may be off by this much, as a sum of squared standard deviations; a double, by the second.
WORST = 8.0
DOUBLE = 0.4
# A track lies in a blob when this share of its box does. The second share will do in the blob of
# something at rest, which would otherwise seem to have moved.
INSIDE, TOUCH = 0.65, 0.2


class Pairing:
    """`shape` is the picture's. A track is fresh if it was seen within `lately` seconds."""

    def __init__(self, shape: tuple[int, int], grain: int, lately: float) -> None:
        self._grain, self._lately = grain, lately
        self._bounds = np.array([[0, 0, 1, 1], [shape[1] - 1, shape[0] - 1, shape[1], shape[0]]])

    def owners(
        self, tracks: list[Track], expected: list[Rect], blobs: list[Blob], now: float
    ) -> dict[int, list[int]]:
        """The tracks in each known blob: its best match, and those that it has covered."""
        if not tracks:
            return {}
        costs, inside = self._costs(tracks, expected, blobs, now)
        good = np.flatnonzero(costs < WORST)
        owners: dict[int, list[int]] = {}
        matched = set()
        for flat in good[costs.take(good).argsort(kind="stable")].tolist():
            i, j = divmod(flat, len(blobs))
            if i not in matched and j not in owners:
                owners[j] = [i]
                matched.add(i)
        for i, track in enumerate(tracks):
            if i not in matched and (track.travelled or track.resting):
                j = int(inside[i].argmax())
                parked = any(tracks[k].resting for k in owners.get(j, ()))
                if inside[i, j] > (TOUCH if parked else INSIDE):
                    owners.setdefault(j, []).append(i)
        return owners

    def _costs(
        self, tracks: list[Track], expected: list[Rect], blobs: list[Blob], now: float
    ) -> tuple[Array, Array]:
        """(tracks, blobs): how bad each match is, and the share of the track within the blob."""
        # With the quantity first, and tracks and blobs on the axes behind it.
        ours = np.array(
            [
                (*box, *t.colours, *self._traits(t, box, now))
                for t, box in zip(tracks, expected, strict=True)
            ]
        )
        ours[:, :4] = np.minimum(np.maximum(ours[:, :4], self._bounds[0]), self._bounds[1])
        a, b = ours.T[:, :, None], np.array([(*b.box, *b.colours) for b in blobs]).T[:, None]
        spread, waits, (fresh, sure, resting) = a[10], a[11], a[12:] > 0
        sides, others = a[2:4] - a[:2], b[2:4] - b[:2]
        shared = np.maximum(np.minimum(a[2:4], b[2:4]) - np.maximum(a[:2], b[:2]), 0)
        inside = shared[0] * shared[1] / np.maximum(sides[0] * sides[1], 1)
        apart = np.square(a[:2] + a[2:4] - b[:2] - b[2:4]).sum(axis=0) / (2 * spread) ** 2
        grown = np.log(others + self._grain) - np.log(np.abs(sides) + self._grain)
        unlike = np.square(a[4:10] - b[4:]).sum(axis=0) / (6 * COLOUR**2)
        unlike += np.square(grown).sum(axis=0) / (2 * SIZE**2)
        costs = np.minimum(apart, 2 * WORST) + unlike
        # What lies where the track is expected is the track, however it has changed.
        np.minimum(costs, WORST - 2 + costs / 1e3, out=costs, where=(inside > INSIDE) & fresh)
        # So is its very double, if it has just vanished: frames were lost, or the recording paused.
        vanished = sure & ~inside.any(axis=1, keepdims=True)
        np.minimum(costs, WORST - 1.75, out=costs, where=vanished & (unlike < DOUBLE))
        # One at rest does not leap.
        costs[resting & (inside == 0)] = np.inf
        return costs + waits, inside

    def _traits(self, track: Track, box: Rect, now: float) -> tuple[float, ...]:
        unseen = now - track.seen
        unsure = (
            DRIFT * min(now - track.alone, 2) if track.sightings > 1 else max(FASTEST * unseen, 1)
        )
        spread = (NEAR + unsure) * ((box[2] - box[0]) * (box[3] - box[1])) ** 0.5 + self._grain
        fresh = unseen < self._lately
        sure = fresh and (track.travelled or (track.sightings > 1 and not track.pale))
        # Objects choose before mere blobs.
        return spread, 0.0 if track.travelled else 1.5, fresh, sure, track.resting
