"""Where the jobs of a batch run: local processes or a Dask cluster, behind one interface."""

import multiprocessing
import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any

from slr_video.errors import OptionError, SlrVideoError
from slr_video.jobs.signals import interrupt_on
from slr_video.jobs.threads import POLL

# A job whose worker dies is run this many times in all: the death may not be the input's fault.
ATTEMPTS = 2
CONNECT_SECONDS = 10


def _prepare_worker() -> None:
    # A terminal's Ctrl-C reaches every process; the parent decides, and passes it on as SIGTERM.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def die_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=die_with_parent, daemon=True).start()


def _call_interruptibly(function: Callable[..., Any], *arguments: Any) -> Any:
    with suppress(KeyboardInterrupt):
        try:
            interrupt_on(signal.SIGTERM)
            return function(*arguments)
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # Not before: a `with` that was cut short at its very edge ends when the exception is dropped.
    os._exit(1)


class LocalPool(ThreadPoolExecutor):
    """Worker processes that survive one another.

    A ProcessPoolExecutor fails every job when one worker dies, so each worker has its own pool.
    """

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._idle: queue.LifoQueue[ProcessPoolExecutor] = queue.LifoQueue()
        self._stopping = False
        # The base class loses track of a thread whose start is interrupted.
        self._busy: set[int] = set()
        self._others = set(multiprocessing.active_children())

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future:  # type: ignore[override]
        return super().submit(self._call, function, *arguments)

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        self._busy.add(threading.get_ident())
        try:
            return self._call_in_a_worker(function, *arguments)
        finally:
            self._busy.remove(threading.get_ident())

    def _call_in_a_worker(self, function: Callable[..., Any], *arguments: Any) -> Any:
        for _ in range(ATTEMPTS):
            if self._stopping:
                break
            try:
                pool = self._idle.get_nowait()
            except queue.Empty:
                pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare_worker)
            try:
                result = pool.submit(_call_interruptibly, function, *arguments).result()
            except BrokenProcessPool:
                pool.shutdown()
            else:
                self._idle.put(pool)
                return result
        raise BrokenProcessPool("its worker process died, twice (out of memory?)")

    def stop(self) -> None:
        """Drop the waiting jobs, interrupt the running ones, and wait while they clear up."""
        self._stopping = True
        self.shutdown(wait=False, cancel_futures=True)
        while self._busy:
            for process in set(multiprocessing.active_children()) - self._others:
                process.terminate()
            time.sleep(POLL)
        self.shutdown()
        while not self._idle.empty():
            self._idle.get().shutdown()


@contextmanager
def local_pool(workers: int) -> Iterator[Executor]:
    pool = LocalPool(workers)
    try:
        yield pool
    finally:
        pool.stop()


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """A Dask scheduler's workers. It reruns a dead worker's jobs by itself."""
    try:
        from distributed import Client
    except ImportError as error:
        raise OptionError(
            "--scheduler needs the cluster extra (slr-video[cluster]): "
            "run pip install '.[cluster]' in a clone, or pip install 'dask[distributed]'"
        ) from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise OptionError(f"{address} is not a scheduler's address: {error}") from error
    except OSError as error:
        raise SlrVideoError(f"{address}: no Dask scheduler answers") from error
    with client:
        yield client.get_executor(pure=False)
