"""Which of a camera's frames are analysed, and what to leave out when we cannot keep up."""

import time
from math import ceil, inf

from slr_video.jobs.watch.lines import Tell

# Frames are analysed this many seconds apart or more, unless the shortest event would then have
# fewer than so many. A tenth less will do, for timestamps that are uneven.
STEP, FEWEST, TOLERANCE = 0.1, 3, 0.9
# From this many seconds of lag, frames are decoded but not analysed...
SKIP_ANALYSIS = 0.3
# ...save for one in this many seconds, and from this lag nothing is decoded until a key frame.
LONGEST_SKIP, SKIP_DECODING = 0.25, 2.0
# It is told if, over this many seconds, under this share of those frames is analysed...
WINDOW, ENOUGH = 10.0, 0.8
# ...but not again for this many.
REMIND = 600.0


class Pacer:
    """Clips are made of packets, so they have every frame all the same."""

    def __init__(self, shortest_event: float, tell: Tell) -> None:
        self._step, self._tell = TOLERANCE * min(STEP, shortest_event / FEWEST), tell
        self._awaits_key, self._wanted_at, self._analysed_at = False, -inf, -inf
        self._wanted = self._analysed = 0
        self._window_began, self._told_at = time.monotonic(), -REMIND

    def stride(self, period: float) -> int:
        """One in so many frames is analysed, when each lasts `period` seconds."""
        return max(ceil(self._step / period), 1)

    def decodes(self, lag: float, seconds: float, *, is_key: bool) -> bool:
        if not 0 <= seconds - self._wanted_at < self._step:
            self._wanted, self._wanted_at = self._wanted + 1, seconds
        if time.monotonic() - self._window_began >= WINDOW:
            self._close_window()
        # Every picture of MJPEG is a key frame, so far enough behind not even those are decoded.
        if is_key:
            self._awaits_key = lag > 2 * SKIP_DECODING
        elif lag > SKIP_DECODING:
            self._awaits_key = True
        return not self._awaits_key

    def analyses(self, lag: float, seconds: float) -> bool:
        # Each connection's seconds start from zero.
        if 0 <= seconds - self._analysed_at < (LONGEST_SKIP if lag > SKIP_ANALYSIS else self._step):
            return False
        self._analysed, self._analysed_at = self._analysed + 1, seconds
        return True

    def _close_window(self) -> None:
        now, share = time.monotonic(), self._analysed / max(self._wanted, 1)
        if self._analysed and share < ENOUGH and now - self._told_at >= REMIND:
            self._told_at = now
            self._tell("slow", analysed_share=round(share, 2))
        self._wanted, self._analysed, self._window_began = 0, 0, now
