"""Handing a file's tasks to whoever is free: this process, its workers, or a cluster's."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from slr_video.jobs.analysis.pieces import Work, decode_ahead, fit, separate_piece, warm_up
from slr_video.jobs.analysis.plan import Stretch
from slr_video.jobs.workers.pools import WorkerPool
from slr_video.scene.background.windows import Window
from slr_video.stopping import POLL

# Beyond this, a decoder's threads only add frames in flight.
MOST_THREADS = 4


class ReadyPiece(NamedTuple):
    """A piece's first and last frames, and the model that it was waiting for."""

    stretch: Stretch
    frames: tuple[int, int]
    window: Window


# A window to fit, or a piece to separate.
Task = Stretch | ReadyPiece


def _length(piece: tuple[int, int]) -> int:
    return piece[1] - piece[0] + 1


class Scheduler:
    """The tasks that are left. Pieces come before fits, so that few models are held at once.

    `collect` gets the first frame of each finished piece, in order, while others are still at work.
    """

    def __init__(
        self, work: Work, stretches: list[Stretch], workers: int, collect: Callable[[int], None]
    ) -> None:
        self._work, self._workers, self._collect = work, workers, collect
        self._left: dict[Stretch, list[tuple[int, int]]] = {}
        for stretch in stretches:
            left = [piece for piece in stretch.pieces if not work.is_done(piece[0])]
            self._left[stretch] = sorted(left, key=_length, reverse=True)
        self._unfitted = deque(stretch for stretch in stretches if self._left[stretch])
        self._uncollected = deque(piece for stretch in stretches for piece in stretch.pieces)
        self._unfinished = {piece for pieces in self._left.values() for piece in pieces}
        self._ready: deque[ReadyPiece] = deque()
        self._changed = threading.Condition()
        self._fitting = 0
        self._error: BaseException | None = None
        # While there are fewer windows than workers, the idle ones' cores decode.
        self._threads = min(max(workers // max(len(self._unfitted), 1), 1), MOST_THREADS)
        # A lone window's samples take every core, and its fit only one: workers start then.
        self._cores_free = threading.Event()
        if len(self._unfitted) != 1:
            self._cores_free.set()
        self.tasks = len(self._unfinished)
        total = sum(map(_length, self._uncollected))
        self.frames_done = total - sum(map(_length, self._unfinished))

    def run(self, pool: WorkerPool | None, progress: Callable[[int], None], *, here: bool) -> None:
        """Do every task, with this thread as one of the workers if `here`."""
        try:
            # This process needs no time to start, so the first task is its own.
            task = self._take() if here else None
            for _ in range(pool.size if pool else 0):
                threading.Thread(target=self._feed, args=(pool, here), daemon=True).start()
            while self._uncollected and not self._error:
                if not task and self._uncollected[0] not in self._unfinished:
                    self._collect(self._uncollected.popleft()[0])
                elif task := task or (self._take() if here else None):
                    task = self._do_here(task, progress)
                else:
                    self._wait()
                if pool and self._unfinished and not self._error:
                    pool.check()
                progress(self.frames_done)
            if self._error:
                raise self._error
        finally:
            self._error = self._error or StopIteration()
            self._cores_free.set()

    def _do_here(self, task: Task, progress: Callable[[int], None]) -> ReadyPiece | None:
        """Returns the task that this process has reserved to do next, if any."""
        if isinstance(task, ReadyPiece):
            done = count(1)
            separate_piece(self._work, *task, lambda: progress(self.frames_done + next(done)))
            self._separated(task)
            return None
        stretch, own = task, self._left[task][0]
        has_spare_core = self._threads > 1
        with ThreadPoolExecutor(1) as decoder:

            def on_sampled() -> None:
                self._cores_free.set()
                progress(self.frames_done)
                if has_spare_core:
                    decoder.submit(decode_ahead, self._work, stretch, own)

            window = fit(self._work, stretch, self._threads, on_sampled)
            self._fitted(stretch, window, self._left[stretch][1:])
        return ReadyPiece(stretch, own, window)

    def _feed(self, pool: WorkerPool, is_local: bool) -> None:
        """Keep one of the pool's workers busy."""
        work = replace(self._work, read_ahead={})
        if is_local and self._cores_free.wait() and not self._error:
            with suppress(BaseException):
                pool.call(warm_up, work)
        try:
            while not self._error and (self._unfitted or self._ready or self._fitting):
                task = self._take()
                if isinstance(task, Stretch):
                    window = pool.call(fit, work, task, self._threads)
                    self._fitted(task, window, self._left[task])
                elif task:
                    pool.call(separate_piece, work, *task)
                    self._separated(task)
                else:
                    self._wait()
        except BaseException as error:
            self._error = self._error or error

    def _wait(self) -> None:
        with self._changed:
            self._changed.wait(POLL)

    def _take(self) -> Task | None:
        with self._changed:
            # The last fits start early, or all but one worker would wait for them.
            is_near_end = len(self._unfitted) <= self._workers
            has_few_ready = len(self._ready) <= self._workers
            fits_early = is_near_end and has_few_ready and self._fitting + 1 < self._workers
            if self._unfitted and (fits_early or not self._ready):
                self._fitting += 1
                return self._unfitted.popleft()
            return self._ready.popleft() if self._ready else None

    def _fitted(self, stretch: Stretch, window: Window, pieces: list[tuple[int, int]]) -> None:
        with self._changed:
            self._ready += [ReadyPiece(stretch, piece, window) for piece in pieces]
            self._fitting -= 1
            self._changed.notify_all()

    def _separated(self, piece: ReadyPiece) -> None:
        with self._changed:
            self.frames_done += _length(piece.frames)
            self._unfinished.remove(piece.frames)
            self._changed.notify_all()
