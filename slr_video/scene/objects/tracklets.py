"""The tracker's first stage: linking blobs whose overlap is unambiguous into short tracks."""

from dataclasses import dataclass

from slr_video.arrays import Array
from slr_video.scene.objects.boxes import BoxIndex, Rect, area, centre, overlap, padded, shifted

# A link needs this intersection over union, and twice that of any rival at either end.
LEAST_OVERLAP = 0.2
# The speed limit: beyond its known motion, this many times an object's size in a second.
FASTEST = 4.0
# A recorder that pads a slow camera's rate repeats each picture for this long, in seconds.
SHORTEST_REPEAT, LONGEST_REPEAT = 0.15, 1.1
# A blob's like has its area within this factor, and its colours within this many levels.
LIKE_AREA, LIKE_COLOUR = 1.5, 30.0


@dataclass(eq=False, slots=True)
class Blob:
    """A row of FrameDetections. A tracklet is a chain of these, through `next`.

    `step` is how far it came from the blob before, if there is one. Its tracklet has been
    exactly in place for `held` seconds. If it is in flight, `speed` is in pixels a frame.
    """

    time: float
    box: Rect
    area: float
    changed: float
    dark: float
    score: float
    colours: list[float]
    step: complex | None = None
    next: "Blob | None" = None
    held: float = 0.0
    speed: float = 0.0

    @classmethod
    def all_of(cls, rows: Array, time: float) -> list["Blob"]:
        return [
            cls(time, (x1, y1, x2, y2), size, changed / size, dark / size, score / 255, colours)
            for x1, y1, x2, y2, size, changed, dark, score, *colours in rows.tolist()
        ]

    def later(self, until: float) -> "Blob":
        """Its tracklet's last blob up to that time, as far as it has been linked."""
        blob = self
        while blob.next and blob.next.time <= until:
            blob = blob.next
        return blob


def link(earlier: list[Blob], later: list[Blob]) -> None:
    """Link the blobs of two frames that follow each other. Merges and splits end a tracklet."""
    index, pairs = BoxIndex((blob.box, blob) for blob in later), []
    for a in earlier:
        # The margin lets a thing of a few pixels overlap itself.
        expected = padded(shifted(a.box, a.step or 0), 1)
        for b in index.near(expected):
            box = padded(b.box, 1)
            if shared := overlap(expected, box):
                pairs.append((shared / (area(expected) + area(box) - shared), a, b))
    totals = dict.fromkeys((*earlier, *later), 0.0)
    for score, a, b in pairs:
        totals[a] += score
        totals[b] += score
    for score, a, b in pairs:
        rivals = max(totals[a], totals[b]) - score
        if score > max(LEAST_OVERLAP, 2 * rivals):
            a.next, b.step = b, centre(b.box) - centre(a.box)
            b.held = a.held + b.time - a.time if abs(b.step) < 1 else 0.0
    _link_across_repeats([a for a in earlier if not totals[a]], [b for b in later if not totals[b]])


def _link_across_repeats(vanished: list[Blob], appeared: list[Blob]) -> None:
    """Where pictures are repeated, an object stands still and then makes up for it in one leap."""
    for a in (a for a in vanished if SHORTEST_REPEAT < a.held < LONGEST_REPEAT):
        left, top, right, bottom = a.box
        reach = (1 + FASTEST * a.held) * max(right - left, bottom - top)
        steps = {
            b: centre(b.box) - centre(a.box) for b in appeared if b.step is None and alike(a, b)
        }
        nearest = min(steps, key=lambda b: abs(steps[b]), default=None)
        if nearest and abs(steps[nearest]) < reach:
            a.next, nearest.step = nearest, 0j


def alike(a: Blob, b: Blob) -> bool:
    colour = max(abs(own - other) for own, other in zip(a.colours, b.colours, strict=True))
    return 1 / LIKE_AREA < a.area / b.area < LIKE_AREA and colour < LIKE_COLOUR
