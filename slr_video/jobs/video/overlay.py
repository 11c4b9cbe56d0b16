"""The overlay. It is drawn last, since only later frames settle who an object is."""

from collections import deque
from collections.abc import Iterator

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.jobs.video.outputs import OUTLINES, Setup, eight_bit, open_writer
from slr_video.media.images import encode_image, read_image
from slr_video.media.reading.source import Findings, Source, Timeline
from slr_video.scene.objects.lives import Life
from slr_video.scene.objects.moments import Moment
from slr_video.scene.pictures import drawing

# A frame's position, its name, and its picture with the mask outlined.
Outlined = tuple[int, str, Array]


def read_again(source: Source, timeline: Timeline, setup: Setup) -> Iterator[Outlined]:
    """The frames of an input that can be sought, with the masks that its pieces left."""
    for frame in source.frames(Findings(), timeline):
        mask = read_image(setup.folder / OUTLINES / f"{frame.name}.png")
        if mask is not None and (pixels := frame.fetch()) is not None:
            picture = drawing.outlined(eight_bit(pixels, setup.display), mask)
            yield frame.position, frame.name, picture


class Held:
    """The last few seconds of an input that is read once, compressed to spare memory."""

    def __init__(self, *, lossless: bool) -> None:
        self._suffix = ".png" if lossless else ".jpg"
        self._frames: deque[tuple[int, str, bytes]] = deque()

    def add(self, position: int, name: str, picture: Array) -> None:
        self._frames.append((position, name, encode_image(picture, self._suffix)))

    def __iter__(self) -> Iterator[Outlined]:
        while self._frames:
            position, name, data = self._frames.popleft()
            yield position, name, cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)


class Overlay:
    def __init__(self, setup: Setup, frames: Iterator[Outlined], *, live: bool = False) -> None:
        self._frames, self._next = frames, list[Outlined]()
        self._writer = open_writer(setup, "overlay", live=live)

    def write(self, moment: Moment, present: list[Life]) -> None:
        # A second reading of a damaged file may not give the very same frames.
        while not self._next or self._next[0][0] < moment.position:
            if (frame := next(self._frames, None)) is None:
                return
            self._next = [frame]
        position, name, picture = self._next[0]
        if position == moment.position:
            for life in present:
                drawing.mark(picture, life.last_box, life.number, np.array(life.trail)[:, 1:])
            self._writer.write(picture, moment.seconds, name)

    def finish(self) -> None:
        self._writer.close()

    def release(self) -> None:
        self._writer.close(finish=False)
