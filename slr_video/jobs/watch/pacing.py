"""Keeping up with a camera: what to leave out when its frames come faster than we work."""

import time

from slr_video.jobs.watch.lines import Tell

# From this many seconds of lag, frames are decoded but not analysed...
SKIP_ANALYSIS = 0.3
# ...save for one in this many seconds, and from this lag nothing is decoded until a key frame.
LONGEST_SKIP, SKIP_DECODING = 0.25, 2.0
# It is told if, over this many seconds, under this share of the frames is analysed...
WINDOW, ENOUGH = 10.0, 0.8
# ...but not again for this many.
REMIND = 600.0


class Pacer:
    """Clips are made of packets, so they have every frame all the same."""

    def __init__(self, tell: Tell) -> None:
        self._tell = tell
        self._awaits_key, self._analysed_at = False, 0.0
        self._came = self._analysed = 0
        self._window_began, self._told_at = time.monotonic(), -REMIND

    def decodes(self, lag: float, *, is_key: bool) -> bool:
        self._came += 1
        if time.monotonic() - self._window_began >= WINDOW:
            self._close_window()
        # Every picture of MJPEG is a key frame, so far enough behind not even those are decoded.
        if is_key:
            self._awaits_key = lag > 2 * SKIP_DECODING
        elif lag > SKIP_DECODING:
            self._awaits_key = True
        return not self._awaits_key

    def analyses(self, lag: float, seconds: float) -> bool:
        if lag > SKIP_ANALYSIS and 0 < seconds - self._analysed_at < LONGEST_SKIP:
            return False
        self._analysed, self._analysed_at = self._analysed + 1, seconds
        return True

    def _close_window(self) -> None:
        now, share = time.monotonic(), self._analysed / self._came
        if self._analysed and share < ENOUGH and now - self._told_at >= REMIND:
            self._told_at = now
            self._tell("slow", analysed_share=round(share, 2))
        self._came, self._analysed, self._window_began = 0, 0, now
