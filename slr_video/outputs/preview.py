"""One picture that sums up a clip: a few busy frames, over a timeline of activity."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.media.writing.images import encode_image
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.rendering import drawing
from slr_video.outputs.writers.stages import FrameOutput, Piece, SeparatedFrame

LEFT = "preview.npz"
ROWS = 3
THUMBNAIL = 400
TIMELINE_HEIGHT = 70
# The clip is kept as at most this many stretches, which double in length as it grows.
MOMENTS = 8
BARS = 2048
# A frame replaces its stretch's best only if it is this many times as busy, to spare the drawing.
BUSIER = 1.25

# A frame's source, background and foreground.
Shown = list[Array]


@dataclass(frozen=True, eq=False)
class Candidate:
    activity: float
    index: int
    seconds: float
    pictures: list[Array]


class Writer(FrameOutput):
    """A piece leaves each frame's time and activity, and the pictures of its busiest frames."""

    def __init__(self, setup: Setup, name: str, piece: Piece) -> None:
        super().__init__(setup, name, piece)
        self._preview, self._activity = Preview(float(setup.format.aspect)), list[tuple]()

    def add(self, frame: SeparatedFrame) -> None:
        def draw() -> Shown:
            pictures = frame.pixels, frame.separation.without_objects
            source, background = map(self.setup.eight_bit, pictures)
            return [source, background, cv2.copyTo(source, frame.mask)]

        area = 0 if frame.separation.empty else cv2.countNonZero(frame.mask)
        activity = frame.separation.frame.seconds, area / self.setup.pixels
        self._preview.add(*activity, draw)
        if self.piece.origin is not None:
            self._activity.append(activity)

    def finish(self) -> None:
        if self.piece.origin is None:
            self._preview.save(self.setup.path(self.name))
            return
        shown = {str(found.index): np.array(found.pictures) for found in self._preview.busiest()}
        np.savez(self.piece.folder / LEFT, allow_pickle=False, activity=self._activity, **shown)

    @classmethod
    def gather(cls, setup: Setup, name: str, pieces: list[tuple[Path, float]]) -> list[str]:
        if setup.path(name).exists() and not (pieces[0][0] / LEFT).exists():
            return []
        preview = Preview(float(setup.format.aspect))
        for folder, _ in pieces:
            with np.load(folder / LEFT) as left:
                shown = {int(key): list(left[key]).copy for key in left if key.isdigit()}
                for index, (seconds, activity) in enumerate(left["activity"].tolist()):
                    preview.add(seconds, activity, shown.get(index))
        preview.save(setup.path(name))
        return []


class Preview:
    """Collects a clip of any length in fixed memory."""

    def __init__(self, aspect: float) -> None:
        self._aspect = aspect
        self._moments: list[Candidate] = []
        self._bars: list[float] = []
        self._per_moment = self._per_bar = 1
        self._count = 0
        self._first = self._last = 0.0

    def add(self, seconds: float, activity: float, draw: Callable[[], Shown] | None) -> None:
        """Add a frame. `draw` gives its source, background and foreground, if it can be shown."""
        index, self._count, self._last = self._count, self._count + 1, seconds
        self._first = seconds if index == 0 else self._first
        if index == BARS * self._per_bar:
            self._bars = list(map(max, self._bars[::2], self._bars[1::2]))
            self._per_bar *= 2
        if index == MOMENTS * self._per_moment:
            pairs = zip(self._moments[::2], self._moments[1::2], strict=True)
            self._moments = [max(pair, key=lambda moment: moment.activity) for pair in pairs]
            self._per_moment *= 2
        bar, stretch = index // self._per_bar, index // self._per_moment
        self._bars[bar:] = [max([activity, *self._bars[bar:]])]
        if stretch == len(self._moments):
            self._moments.append(Candidate(-1, index, seconds, []))
        if draw and activity > BUSIER * self._moments[stretch].activity:
            # Most of these are never shown, so a small picture is enlarged only at the end.
            pictures = [
                drawing.thumbnail(p, THUMBNAIL) if max(p.shape) > THUMBNAIL else p for p in draw()
            ]
            self._moments[stretch:] = [Candidate(activity, index, seconds, pictures)]

    def busiest(self) -> list[Candidate]:
        busiest: list[Candidate] = []
        for moment in sorted(self._moments, key=lambda moment: -moment.activity):
            # Neighbouring stretches often peak at their shared end, in all but the same frame.
            apart = all(2 * abs(moment.index - o.index) >= self._per_moment for o in busiest)
            if apart and moment.pictures and len(busiest) < ROWS:
                busiest.append(moment)
        return sorted(busiest, key=lambda moment: moment.index)

    def save(self, path: Path) -> None:
        path.write_bytes(encode_image(self.picture(), ".jpg"))

    def picture(self) -> Array:
        busiest = self.busiest()
        rows = [
            [drawing.thumbnail(picture, THUMBNAIL, self._aspect) for picture in moment.pictures]
            for moment in busiest
        ]
        page = drawing.sheet(rows, ["source", "background", "foreground"])
        return np.vstack([page, self._timeline(page.shape[1], busiest)])

    def _timeline(self, width: int, shown: list[Candidate]) -> Array:
        strip = np.full((TIMELINE_HEIGHT, width, 3), drawing.PAPER, np.uint8)
        left, span = drawing.GUTTER, width - 2 * drawing.GUTTER
        top, floor = drawing.LABEL_HEIGHT, TIMELINE_HEIGHT - drawing.GUTTER
        peak = max(self._bars)
        starts = np.arange(span) * len(self._bars) // span
        for x, value in enumerate(np.maximum.reduceat(self._bars, starts), left):
            height = round(value / (peak or 1) * (floor - top))
            cv2.line(strip, (x, floor), (x, floor - height), drawing.ACCENT)
        for moment in shown:
            x = left + int((moment.index + 0.5) / self._count * span)
            cv2.line(strip, (x, top), (x, floor), drawing.INK)
        times = ", ".join(f"{moment.seconds:.1f} s" for moment in shown)
        caption = f"foreground from {self._first:.1f} s to {self._last:.1f} s, peak {peak:.1%}"
        drawing.write(strip, f"{caption}; shown: {times}", left, top - 8)
        return strip
