"""Overlapping the stages of a job, behind bounded queues. A failure in one stops them all."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, Generic, TypeVar

T = TypeVar("T")

# How often a waiting thread looks up to see whether it should stop, in seconds.
POLL = 0.05
# A smaller picture is decoded or encoded in less time than it takes to change threads.
THREAD_PIXELS = 200_000
_END: Any = object()


def worth_a_thread(pixels: int, cores: int) -> bool:
    return cores > 1 and pixels >= THREAD_PIXELS


def in_runs(items: Iterable[T], length: int) -> Iterator[T]:
    """The same items, made `length` at a time, so that their maker's code stays in the cache."""
    items = iter(items)
    while run := list(islice(items, length)):
        yield from run


class Ahead(Generic[T]):
    """Runs an iterable in its own thread, at most `depth` items ahead of the reader.

    Iteration ends early once `stop` is set.
    """

    def __init__(self, items: Iterable[T], depth: int, stop: threading.Event) -> None:
        self._queue: queue.SimpleQueue[T] = queue.SimpleQueue()
        self._room = threading.Semaphore(depth)
        self._stop = stop
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._run, args=(iter(items),), daemon=True)
        self._thread.start()

    def _run(self, items: Iterator[T]) -> None:
        try:
            while not self._stop.is_set():
                if self._room.acquire(timeout=POLL):
                    self._queue.put(next(items))
        except StopIteration:
            pass
        except BaseException as error:
            self._error = error
        finally:
            self._queue.put(_END)

    @property
    def ready(self) -> bool:
        """Whether the next item, or the end, is there without waiting."""
        return not self._queue.empty()

    def __iter__(self) -> Iterator[T]:
        while True:
            try:
                item = self._queue.get(timeout=POLL)
            except queue.Empty:
                if self._stop.is_set():
                    return
                continue
            if item is _END:
                if self._error:
                    raise self._error
                return
            self._room.release()
            yield item

    def join(self, timeout: float | None = None) -> None:
        self._thread.join(timeout)


class Behind(Generic[T]):
    """Hands items to `consume` in its own thread, at most `depth` items behind the writer.

    With a depth of zero there is no thread, and `put` consumes the item itself.
    """

    def __init__(self, consume: Callable[[T], None], depth: int) -> None:
        self._queue: queue.Queue[T] = queue.Queue(depth)
        self._error: BaseException | None = None
        self._consume, self._abandoned = consume, False
        self._thread = threading.Thread(target=self._run, daemon=True)
        if depth:
            self._thread.start()

    def _run(self) -> None:
        # After a failure it keeps emptying the queue, so that the writer never blocks.
        while (item := self._queue.get()) is not _END:
            try:
                if not self._error and not self._abandoned:
                    self._consume(item)
            except BaseException as error:
                self._error = error

    def put(self, item: T) -> None:
        if self._error:
            raise self._error
        if self._queue.maxsize:
            self._queue.put(item)
        else:
            self._consume(item)

    def finish(self) -> None:
        """Wait until every item is consumed."""
        if self._thread.is_alive():
            self._queue.put(_END)
            self._thread.join()
        if self._error:
            raise self._error

    def abandon(self) -> None:
        """Drop what is waiting, and wait for the item in hand."""
        self._abandoned = True
        with contextlib.suppress(Exception):
            self.finish()
