"""Reading a stream in a thread of its own, behind a bounded queue."""

import queue
import threading
from collections.abc import Iterable, Iterator
from typing import Any, Generic, TypeVar

from slr_video.jobs.batch.signals import POLL

T = TypeVar("T")

# How long to wait for a thread that may be blocked on a silent stream, in seconds.
GRACE = 0.5
_END: Any = object()


class Ahead(Generic[T]):
    """Runs an iterable in its own thread, one item ahead of the reader unless deepened.

    Iteration ends early once `stop` is set.
    """

    def __init__(self, items: Iterable[T], stop: threading.Event) -> None:
        self._queue: queue.Queue[T] = queue.Queue()
        self._room = threading.Semaphore(1)
        self._stop, self._closed = stop, False
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._run, args=(iter(items),), daemon=True)

    def start(self) -> None:
        self._thread.start()

    def deepen(self, more: int) -> None:
        self._room.release(max(more, 1))

    def _run(self, items: Iterator[T]) -> None:
        try:
            while not (self._stop.is_set() or self._closed):
                if self._room.acquire(timeout=POLL):
                    self._queue.put(next(items))
        except StopIteration:
            pass
        except BaseException as error:
            self._error = error
        finally:
            self._queue.put(_END)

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

    def close(self) -> None:
        self._closed = True
        # An interrupt may have come before it was started.
        if self._thread.is_alive():
            self._thread.join(GRACE)
