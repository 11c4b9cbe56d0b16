"""Running one stage of a stream in a thread of its own."""

import queue
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any, Generic, TypeVar

from slr_video import stopping
from slr_video.stopping import POLL

T = TypeVar("T")

# How long to wait for a thread that may be blocked on a silent stream, in seconds.
GRACE = 0.5
_END: Any = object()


class Ahead(Generic[T]):
    """Runs an iterable in its own thread. Each item takes a place in `room`, if that is given.

    With `stop`, the iterable may block for ever, and iteration ends early once that is set.
    """

    def __init__(
        self,
        items: Iterable[T],
        stop: threading.Event | None = None,
        room: threading.Semaphore | None = None,
    ) -> None:
        self._queue: queue.Queue[T] = queue.Queue()
        self._stop, self._room, self._closed = stop or threading.Event(), room, False
        self._grace = GRACE if stop else None
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._run, args=(iter(items),), daemon=True)

    def start(self) -> None:
        self._thread.start()

    def _run(self, items: Iterator[T]) -> None:
        try:
            while not (self._stop.is_set() or self._closed):
                if self._room is None or self._room.acquire(timeout=POLL):
                    self._queue.put(next(items))
        except StopIteration:
            pass
        except BaseException as error:
            self._error = error
        finally:
            self._queue.put(_END)

    def __iter__(self) -> Iterator[T]:
        """A reader in another thread is cancelled by `close`, so that it does no more work."""
        while True:
            stopping.check()
            try:
                item = self._queue.get(timeout=POLL)
            except queue.Empty:
                if not (self._stop.is_set() or self._closed):
                    continue
                item = _END
            if self._closed:
                raise CancelledError
            if item is _END:
                if self._error:
                    raise self._error
                return
            yield item
            del item

    def close(self) -> None:
        self._closed = True
        # An interrupt may have come before it was started.
        if self._thread.is_alive():
            self._thread.join(self._grace)
