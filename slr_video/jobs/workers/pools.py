"""Where work runs: local processes or a Dask cluster, behind one interface."""

import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slr_video import process, stopping
from slr_video.errors import ClusterError, OptionError, SlrVideoError
from slr_video.jobs.workers import worker
from slr_video.stopping import POLL

# A call whose worker dies is made this many times in all: the death may not be the input's fault.
ATTEMPTS = 2
CONNECT_SECONDS = 10
# How long a cluster may be without workers.
WORKER_SECONDS = 60


@dataclass(frozen=True)
class WorkerPool:
    """An executor, and how many calls it makes at once. `check` raises if it never will."""

    executor: Executor
    size: int
    check: Callable[[], None] = lambda: None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        return self.executor.submit(_as_worker, function, *arguments)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self.result(self.submit(function, *arguments))

    def result(self, future: Future) -> Any:
        try:
            return future.result()
        except CancelledError as error:
            raise ClusterError("the connection to the Dask scheduler was lost") from error


def _as_worker(function: Callable[..., Any], *arguments: Any) -> Any:
    process.tune_for_frames()
    return function(*arguments)


def cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def can_start_workers() -> bool:
    """A frozen or embedding program gives its own path as Python's, and must not be run again."""
    return Path(sys.executable or "").name.lower().startswith(("python", "pypy"))


class LocalPool(ThreadPoolExecutor):
    """Worker processes that survive one another.

    Unlike those of `multiprocessing`, they need no shared memory for their locks, and do not run
    the calling program's main module again.
    """

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._idle: queue.LifoQueue[subprocess.Popen[bytes]] = queue.LifoQueue()
        self._all: list[subprocess.Popen[bytes]] = []
        self._starting, self._stopping = threading.Lock(), False

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future:  # type: ignore[override]
        return super().submit(self._call, function, *arguments)

    def _start(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._stopping:
                raise CancelledError
            self._all.append(start_module(worker.__name__))
            return self._all[-1]

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        for _ in range(ATTEMPTS):
            try:
                child = self._idle.get_nowait()
            except queue.Empty:
                child = self._start()
            assert child.stdin and child.stdout
            try:
                worker.request(child.stdin, function, arguments)
                good, answer = pickle.load(child.stdout)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                continue
            self._idle.put(child)
            if good:
                return answer
            raise answer
        raise SlrVideoError("its worker process died, twice (out of memory?)")

    def stop(self) -> None:
        """Drop the waiting calls, interrupt the running ones, and wait while they clear up."""
        with self._starting:
            self._stopping = True
        self.shutdown(wait=False, cancel_futures=True)
        for child in self._all:
            with suppress(OSError):
                child.stdin and child.stdin.close()
        for child in self._all:
            child.wait()
        self.shutdown()
        for child in self._all:
            child.stdout and child.stdout.close()


def start_module(name: str) -> subprocess.Popen[bytes]:
    """A process that runs one of this package's modules, with a pipe to it and one from it."""
    # An empty entry means the current folder, which may since have changed.
    home = Path(__file__).parents[3]
    path = os.pathsep.join(str(entry or home) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
    )


@contextmanager
def local_pool(workers: int) -> Iterator[WorkerPool]:
    pool = LocalPool(workers)
    try:
        yield WorkerPool(pool, workers)
    finally:
        pool.stop()


@contextmanager
def cluster(address: str, tell: Callable[[str], None]) -> Iterator[WorkerPool]:
    """A Dask scheduler's workers. It reruns a dead worker's calls by itself."""
    try:
        from distributed import Client
    except ImportError as error:
        raise OptionError(
            "--scheduler needs the cluster extra (slr-video[cluster]): "
            "run pip install '.[cluster]' in a clone, or pip install 'dask[distributed]'"
        ) from error
    # Their threads log a traceback for each broken call, even as the program ends.
    # Dask gives some of its child loggers a handler of their own.
    roots = "distributed", "tornado", "asyncio", "concurrent.futures"
    for name in (*roots, *(n for n in logging.root.manager.loggerDict if n.startswith(roots))):
        logging.getLogger(name).handlers = [logging.NullHandler()]
        logging.getLogger(name).propagate = False
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise OptionError(f"{address} is not a scheduler's address: {error}") from error
    except OSError as error:
        raise SlrVideoError(f"{address}: no Dask scheduler answers") from error
    with client:
        watch = _Watch(client, address, tell)
        while not (size := watch.threads()):
            stopping.check()
            time.sleep(10 * POLL)
        yield WorkerPool(client.get_executor(pure=False), size, watch.check)


class _Watch:
    """Notices a cluster that has lost its workers or its scheduler."""

    def __init__(self, client: Any, address: str, tell: Callable[[str], None]) -> None:
        self._client, self._address, self._tell = client, address, tell
        self._asked = self._staffed = time.monotonic()
        self._told = False

    def threads(self) -> int:
        try:
            count = sum(self._client.nthreads().values())
        except Exception as error:
            lost = f"{self._address}: the connection to the Dask scheduler was lost"
            raise ClusterError(lost) from error
        self._asked = time.monotonic()
        if count:
            self._staffed, self._told = self._asked, False
        elif self._asked - self._staffed > WORKER_SECONDS:
            raise ClusterError(f"{self._address}: no workers came within {WORKER_SECONDS} s")
        elif not self._told:
            self._tell(f"{self._address} has no workers; waiting up to {WORKER_SECONDS} s for one")
            self._told = True
        return int(count)

    def check(self) -> None:
        if time.monotonic() - self._asked > CONNECT_SECONDS / 5:
            self.threads()
