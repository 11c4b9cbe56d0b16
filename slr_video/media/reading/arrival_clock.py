"""The date and time of a stream's frames, by this machine's clock."""

import time
from datetime import datetime

from slr_video.media.reading.clocks import Mark

# A frame that comes this many seconds later than its timestamp says follows a pause.
LATE = 2.0


class ArrivalClock:
    """`marks` grows, and its last is corrected, as frames come.

    A frame's origin is the moment of its arrival less its time in the stream. Delays only make that
    later, so the earliest is the true one, until the sender pauses and does not say so.
    """

    def __init__(self) -> None:
        self.marks: list[Mark] = []
        self._origin = self._earliest = 0.0

    def note(self, seconds: float, arrived: float, connected: float, *, held_up: bool) -> None:
        """`arrived` and `connected` are by `time.monotonic`. A frame `held_up` by us came late."""
        origin = arrived - seconds
        if not self.marks or (origin > self._origin + LATE and not held_up):
            self._earliest = self._origin if self.marks else min(connected - seconds, origin)
            self._origin = origin
            self.marks.append(self._mark(seconds))
        elif self._earliest < self._origin and origin < self._origin:
            # What was queued during a stall, or while the stream was probed, comes in a burst.
            self._origin = max(origin, self._earliest)
            self.marks[-1] = self._mark(self.marks[-1].seconds)

    def _mark(self, seconds: float) -> Mark:
        instant = time.time() - time.monotonic() + self._origin + seconds
        return Mark(seconds, datetime.fromtimestamp(instant).astimezone(), instant)
