"""Turning a decoder's timestamps into times that always rise."""

# A step back of more than this many seconds is a restarted clock, as where recordings are joined.
RESTART = 0.5


class Timestamps:
    """Keeps good timestamps as they are, and fills in for missing or disordered ones."""

    def __init__(self, period: float, offset: float = 0.0) -> None:
        self.period = period
        self._offset = offset
        self._last: float | None = None

    def tick(self, stamp: float) -> float:
        """The time of the next frame. A stamp of zero stands for none."""
        now = stamp + self._offset
        if self._last is None:
            now = max(now, 0.0)
        elif stamp == 0 or now <= self._last:
            if stamp != 0 and now < self._last - RESTART:
                self._offset = self._last + self.period - stamp
            now = self._last + self.period
        self._last = now
        return round(now, 6)
