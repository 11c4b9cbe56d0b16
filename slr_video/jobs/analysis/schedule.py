"""Handing a file's tasks to whoever is free: this process, its workers, or a cluster's."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from slr_video.jobs.analysis.pieces import Work, fit, separate_piece, warm_up
from slr_video.jobs.analysis.plan import Stretch
from slr_video.jobs.batch.executors import WorkerPool
from slr_video.jobs.batch.signals import POLL
from slr_video.scene.background.windows import Window

# Beyond this, a decoder's threads only add frames in flight.
MOST_THREADS = 4

Piece = tuple[Stretch, tuple[int, int], Window]


class Scheduler:
    """The tasks that are left. Pieces come before fits, so that few models are held at once.

    `tell` gets the first frame of each finished piece, in order, while others are still at work.
    """

    def __init__(
        self, work: Work, stretches: list[Stretch], workers: int, tell: Callable[[int], None]
    ) -> None:
        self._work, self._workers, self._tell = work, workers, tell
        self._left = {s: [p for p in s.pieces if not work.is_done(p[0])] for s in stretches}
        self._unfitted = deque(stretch for stretch in stretches if self._left[stretch])
        self._untold = deque(piece for stretch in stretches for piece in stretch.pieces)
        self._unfinished = {piece for pieces in self._left.values() for piece in pieces}
        self._ready: deque[Piece] = deque()
        self._changed = threading.Condition()
        self._fitting = 0
        self._error: BaseException | None = None
        # While there are fewer windows than workers, the idle ones' cores decode samples.
        self._threads = min(max(workers // max(len(self._unfitted), 1), 1), MOST_THREADS)
        # A lone window's samples take every core, and its fit only one: workers start then.
        self._cores_free = threading.Event()
        if len(self._unfitted) != 1:
            self._cores_free.set()
        self.tasks = len(self._unfinished)
        left = sum(last - first + 1 for first, last in self._unfinished)
        self.frames_done = sum(last - first + 1 for first, last in self._untold) - left

    def run(self, pool: WorkerPool | None, progress: Callable[[int], None], *, here: bool) -> None:
        """Do every task, with this thread as one of the workers if `here`."""
        try:
            first = self._take() if here else None
            for _ in range(pool.size if pool else 0):
                threading.Thread(target=self._feed, args=(pool, here), daemon=True).start()
            while self._untold:
                if not first and self._untold[0] not in self._unfinished:
                    self._tell(self._untold.popleft()[0])
                elif task := first or (here and self._take()):
                    self._do(task, lambda function, *arguments: function(*arguments), progress)
                else:
                    with self._changed:
                        self._changed.wait(POLL)
                first = None
                if self._error:
                    break
                if pool and self._unfinished:
                    pool.check()
                progress(self.frames_done)
            if self._error:
                raise self._error
        finally:
            self._error = self._error or StopIteration()
            self._cores_free.set()

    def _feed(self, pool: WorkerPool, local: bool) -> None:
        def call(function: Callable[..., Any], *arguments: Any) -> Any:
            return pool.result(pool.executor.submit(function, *arguments))

        with suppress(BaseException):
            if local and self._cores_free.wait() and not self._error:
                call(warm_up, self._work)
            while not self._error and (self._unfitted or self._ready or self._fitting):
                if task := self._take():
                    self._do(task, call, None)
                else:
                    with self._changed:
                        self._changed.wait(POLL)

    def _take(self) -> Stretch | Piece | None:
        with self._changed:
            # The last fits start early, or all but one worker would wait for them.
            early = len(self._unfitted) <= self._workers > self._fitting + 1
            if self._unfitted and (
                not self._ready or (early and len(self._ready) <= self._workers)
            ):
                self._fitting += 1
                return self._unfitted.popleft()
            return self._ready.popleft() if self._ready else None

    def _do(
        self,
        task: Stretch | Piece,
        call: Callable[..., Any],
        progress: Callable[[int], None] | None,
    ) -> None:
        ready, frames = list[Piece](), 0
        try:
            if isinstance(task, Stretch):
                told = [partial(self._sampled, progress)] if progress else []
                window = call(fit, self._work, task, self._threads, *told)
                longest_first = sorted(self._left[task], key=lambda piece: piece[0] - piece[1])
                ready = [(task, piece, window) for piece in longest_first]
            else:
                frames = task[1][1] - task[1][0] + 1
                call(separate_piece, self._work, *task, *self._counter(progress, frames))
        except BaseException as error:
            self._error = self._error or error
            raise
        with self._changed:
            self._ready += ready
            self.frames_done += frames
            if isinstance(task, Stretch):
                self._fitting -= 1
            else:
                self._unfinished.remove(task[1])
            self._changed.notify_all()

    def _sampled(self, progress: Callable[[int], None]) -> None:
        self._cores_free.set()
        progress(self.frames_done)

    def _counter(self, progress: Callable[[int], None] | None, most: int) -> list[Callable]:
        counts = iter(range(1, most + 1))
        return [lambda: progress(self.frames_done + next(counts, most))] if progress else []
