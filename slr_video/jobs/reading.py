"""Pairing each frame of a source with its window's model.

A file is read twice at once: a scout runs a window ahead, converting only the samples, so the
model sees the future without the frames being held. A live input waits in a buffer instead.
"""

import threading
from collections import deque
from collections.abc import Iterator
from functools import cache
from itertools import chain, islice

from slr_video.errors import InputError
from slr_video.jobs.options import Options, Span
from slr_video.jobs.threads import Ahead, worth_a_thread
from slr_video.media.inspection import Inspection, inspect
from slr_video.media.source import Findings, Glimpse, Loss, Source
from slr_video.media.video import VideoFile
from slr_video.memory import require_memory
from slr_video.scene.background.windows import Window, buffer_windows, fit_windows
from slr_video.scene.camera.grid import Grid
from slr_video.scene.separator import Frame
from slr_video.scene.settings import FILE_WINDOW

# Decoded frames that may wait for the maths.
FRAMES_AHEAD = 4
# Small frames, which have no decoding thread, may take this much memory during the first fit.
EARLY_BYTES = 128 * 2**20
# How long to wait for a thread that may be blocked on a silent stream, in seconds.
LIVE_GRACE = 0.5


class Reading:
    """The threads that read one source. Setting `stop` ends the input where it is."""

    def __init__(self, source: Source, options: Options, threads: int) -> None:
        self._cores = threads
        self._source, self._span, self._settings = source, options.span, options.scene
        self._findings = Findings()
        self.stop = threading.Event()
        self._sampled = threading.Event()
        self._threads: list[Ahead] = []
        self._inspection: Ahead[Inspection] | None = None
        # A stream may fall silent, and only a wait for another thread can be broken off.
        decoded = self._decode()
        self._frames = iter(self._start(decoded, FRAMES_AHEAD)) if source.live else decoded
        self._delivered = self._most_early = 0

    def _start(self, items: Iterator, depth: int) -> Ahead:
        self._threads.append(Ahead(items, depth, self.stop))
        return self._threads[-1]

    def _glimpses(self, findings: Findings, threads: int) -> Iterator[Glimpse]:
        span = self._span
        for glimpse in self._source.glimpses(findings, threads):
            if self.stop.is_set() or span.over(glimpse.position, glimpse.seconds):
                return
            if span.begun(glimpse.position, glimpse.seconds):
                yield glimpse

    def _decode(self) -> Iterator[Frame]:
        # This pass shares the cores with the maths; the scout runs before it, and may use them all.
        grid = cache(Grid)
        for glimpse in self._glimpses(self._findings, max(self._cores // 2, 1)):
            if (pixels := glimpse.fetch()) is not None:
                small = grid(*pixels.shape[:2]).shrink(pixels)
                yield Frame(glimpse.position, glimpse.seconds, glimpse.name, pixels, small)

    def _inspect(self, video: VideoFile) -> Iterator[Inspection]:
        def finished(position: int, seconds: float) -> bool:
            return self.stop.is_set() or self._span.over(position, seconds)

        yield inspect(video.path, self._span.begun, finished)

    def first_frame(self) -> Frame:
        """A look at the first frame, before the long work starts."""
        head = list(islice(self._frames, 1))
        if not head:
            within = " between start and end" if self._span != Span() else ""
            raise InputError(f"no frames could be read{within}")
        if self._source.live and (window := self._settings.window):
            require_memory(window * head[0].pixels.nbytes, f"a window of {window} live frames")
        if not self._source.live and worth_a_thread(head[0].pixels[..., 0].size, self._cores):
            self._frames = iter(self._start(self._frames, FRAMES_AHEAD))
        elif self._cores > 1:
            self._most_early = EARLY_BYTES // head[0].pixels.nbytes
        self._frames = chain(iter(head), self._frames)
        return head[0]

    def _scout(self) -> Iterator[Window]:
        glimpses = ((g.position, g.fetch) for g in self._glimpses(Findings(), self._cores))
        length = self._settings.window or FILE_WINDOW
        try:
            ahead = self._source.count(length) if self._span == Span() else 0
            yield from fit_windows(
                glimpses, self._settings, expected=ahead, on_sampled=self._sampled.set
            )
        finally:
            self._sampled.set()

    def _decode_during_fit(self, scout: Ahead[Window]) -> None:
        """The fit leaves a core free, and what is decoded on it need not be decoded later."""
        self._sampled.wait()
        early: deque[Frame] = deque()
        for frame in islice(self._frames, self._most_early):
            early.append(frame)
            if scout.ready:
                break
        # Each is let go of as it is used.
        self._frames = chain((early.popleft() for _ in range(len(early))), self._frames)

    def frames(self) -> Iterator[tuple[Window, Frame]]:
        if self._source.live:
            yield from buffer_windows(
                self._frames, lambda f: (f.position, f.pixels), self._settings
            )
            return
        scout = self._start(self._scout(), 1)
        # The scout comes first, and on large frames it can use every core.
        if not self._most_early:
            self._sampled.wait()
        if isinstance(self._source, VideoFile):
            self._inspection = self._start(self._inspect(self._source), 1)
        self._decode_during_fit(scout)
        windows = iter(scout)
        window = next(windows)
        for frame in self._frames:
            while frame.position > window.last and (following := next(windows, None)):
                window = following
            self._delivered += 1
            yield window, frame

    def findings(self) -> Findings:
        """All that was wrong with the input, once its frames are through."""
        if self._inspection is None:
            return self._findings
        inspection = next(iter(self._inspection))
        findings, missing = inspection.findings, inspection.frames - self._delivered
        # Where a span is given in seconds, the two readers' clocks may put its ends a frame apart.
        if missing > (0 if self._span == Span() else 2) and not findings.losses:
            findings.lose(Loss(f"{missing} frames could not be decoded", frames_lost=missing))
        return findings

    def close(self) -> None:
        self.stop.set()
        for thread in self._threads:
            thread.join(LIVE_GRACE if self._source.live else None)
        self._frames = iter(())
