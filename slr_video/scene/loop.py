"""The frame loop: from segments to each frame's separation, in order."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from slr_video.scene.background.model import Model
from slr_video.scene.background.windows import Window
from slr_video.scene.camera.frame import Frame
from slr_video.scene.foreground.temporal_filter import (
    SIDE,
    TIME_LAPSE,
    RawMask,
    stride,
    without_fleeting,
)
from slr_video.scene.outliers.network import BATCH
from slr_video.scene.segments import Segment
from slr_video.scene.separator import Comparison, Separation, Separator
from slr_video.scene.settings import SceneSettings


class _Pending(NamedTuple):
    window: Window
    frame: Frame
    compared: Comparison
    is_wanted: bool


def separations(
    segments: Iterable[Segment],
    settings: SceneSettings,
    period: float,
    *,
    prompt: bool = False,
    batch_size: int = BATCH,
) -> Iterator[tuple[Window, Separation]]:
    """Each wanted frame's results. A frame lasts about `period` seconds.

    A mask waits for its later neighbours, but if `prompt` not for those of the next segment.
    A larger `batch_size` is quicker, holds more frames, and gives the same results.
    """
    queue, separator = _FilterQueue(stride(period), batch_size), None
    for window, frames, wanted in segments:
        if separator is None or separator.model is not window.model:
            separator = Separator(window.model, window.moving, settings)
        for frame in frames:
            is_wanted = wanted is None or frame.position in wanted
            queue.batch.append(_Pending(window, frame, separator(frame), is_wanted))
            # A moving camera's frames each hold a backdrop, and are too large to batch.
            if window.moving or len(queue.batch) == batch_size:
                yield from queue.ready()
        if prompt:
            yield from queue.rest()
            # A moving camera's models make room for the fit that a stream is about to wait for.
            separator = None if window.moving else separator
        del window
    yield from queue.rest()


class PromptSeparator:
    """Each frame's results at once: the temporal filter has only the frames before it."""

    def __init__(self, settings: SceneSettings, period: float) -> None:
        self._settings, self._step = settings, stride(period)
        self._separator: Separator | None = None
        self._earlier: deque[RawMask] = deque(maxlen=max(SIDE * self._step, 1))
        self._last: RawMask | None = None
        self._seconds = 0.0

    def __call__(self, model: Model, frame: Frame) -> Separation:
        if self._separator is None or self._separator.model is not model:
            self._separator = Separator(model, None, self._settings)
        if frame.seconds - self._seconds > TIME_LAPSE:
            self._earlier.clear()
        compared, self._seconds = self._separator(frame), frame.seconds
        offsets = [k for k in range(-SIDE, 0) if 0 < -k * self._step <= len(self._earlier)]
        neighbours = [(k, self._earlier[k * self._step]) for k in offsets]
        mask = without_fleeting(compared.raw, neighbours)
        before = (self._earlier[0] if self._earlier else self._last or compared.raw).picture
        self._earlier.append(compared.raw)
        self._last = compared.raw
        return Separation(frame, compared, mask, before)


class _FilterQueue:
    """Frames that wait to be scored in one `batch`, and then for the temporal filter."""

    def __init__(self, step: int, batch_size: int) -> None:
        self.batch: list[_Pending] = []
        self._step = step
        self._waiting: deque[_Pending] = deque()
        self._raw_masks: deque[RawMask] = deque(maxlen=2 * SIDE * step + 1 + batch_size)

    def ready(self) -> Iterator[tuple[Window, Separation]]:
        """Those whose later neighbours have all come."""
        return self._released(keep=SIDE * self._step)

    def rest(self) -> Iterator[tuple[Window, Separation]]:
        return self._released(keep=0)

    def _released(self, keep: int) -> Iterator[tuple[Window, Separation]]:
        self._raw_masks.extend(pending.compared.raw for pending in self.batch)
        self._waiting.extend(self.batch)
        self.batch.clear()
        while len(self._waiting) > keep:
            index = len(self._raw_masks) - len(self._waiting)
            window, frame, compared, is_wanted = self._waiting.popleft()
            if is_wanted:
                mask = without_fleeting(self._raw_masks[index], self._neighbours(index))
                before = self._raw_masks[max(index - max(SIDE * self._step, 1), 0)]
                yield window, Separation(frame, compared, mask, before.picture)

    def _neighbours(self, index: int) -> list[tuple[int, RawMask]]:
        """Each with its offset, in strides."""
        places = {offset: index + offset * self._step for offset in range(-SIDE, SIDE + 1)}
        return [
            (offset, self._raw_masks[place])
            for offset, place in places.items()
            if place != index and 0 <= place < len(self._raw_masks)
        ]
