"""Keeping a process alive for each camera, passing their lines on, and tending the folder."""

import json
import os
import pickle
import queue
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from slr_video import stopping
from slr_video.errors import InputError, OptionError, OutputError
from slr_video.jobs.results.index import update_index
from slr_video.jobs.results.journal import OWN
from slr_video.jobs.results.lock import Lock
from slr_video.jobs.watch import archive, camera_process
from slr_video.jobs.watch.lines import Line, cause_of, new_line
from slr_video.jobs.watch.retention import Retention
from slr_video.jobs.watch.watcher import address_of
from slr_video.jobs.workers.pools import start_module
from slr_video.options.watch import Camera, Keep
from slr_video.outputs.context.regions import check_files

# The waits before a process that died is started again, in seconds, double from the first to the
# second. One that had run for longer than that starts from the first.
RESTART = 1.0, 60.0
# The page is written at most once in this many seconds, and in at most this share of the time.
PAGE_PAUSE, PAGE_SHARE = 0.5, 0.05


class _CameraProcess:
    """Its thread runs the process, again whenever it dies, and puts its lines in the queue."""

    def __init__(self, camera: Camera, lines: queue.SimpleQueue[Line]) -> None:
        self._camera, self._lines = camera, lines
        self._child: subprocess.Popen[bytes] | None = None
        self._starting, self._stopped = threading.Lock(), threading.Event()
        self.has_failed = False
        self.thread = threading.Thread(target=self._keep_alive, daemon=True)

    def stop(self) -> None:
        with self._starting, suppress(OSError):
            self._stopped.set()
            if self._child and self._child.stdin:
                self._child.stdin.close()

    def _keep_alive(self) -> None:
        wait = 0.0
        while not self._stopped.wait(wait):
            began = time.monotonic()
            with suppress(OSError):
                self._run_once()
            is_recurring = time.monotonic() - began < RESTART[1]
            wait = min(max(2 * wait * is_recurring, RESTART[0]), RESTART[1])
            if not self._stopped.is_set():
                text = f"its process ended, and is started again in {wait:g} s"
                self._lines.put(new_line("error", self._camera.name, error=text))

    def _run_once(self) -> None:
        with self._starting:
            if self._stopped.is_set():
                return
            child = self._child = start_module(camera_process.__name__)
            assert child.stdin and child.stdout
            # Through a pipe, since anyone can read a command line.
            pickle.dump(self._camera, child.stdin)
            child.stdin.flush()
        with child:
            for text in child.stdout:
                with suppress(ValueError):
                    self._pass_on(json.loads(text))

    def _pass_on(self, line: Line) -> None:
        if line["type"] == "stopped":
            self.has_failed = line["error"] is not None
            self._stopped.set()
        self._lines.put(line)


class _PageWriter:
    """Its thread brings `index.html` up to date once that is `stale`."""

    def __init__(self, output: Path, lines: queue.SimpleQueue[Line]) -> None:
        self._output, self._lines = output, lines
        self.stale, self._failed = threading.Event(), False
        threading.Thread(target=self._keep_fresh, daemon=True).start()

    def write(self) -> None:
        self.stale.clear()
        try:
            update_index(self._output, {}, create=True)
        except OSError as error:
            if not self._failed:
                text = f"cannot write the page in {self._output}: {cause_of(error)}"
                self._lines.put(new_line("error", None, error=text))
            self._failed = True
        else:
            self._failed = False

    def _keep_fresh(self) -> None:
        while self.stale.wait():
            began = time.thread_time()
            self.write()
            time.sleep(max((time.thread_time() - began) / PAGE_SHARE, PAGE_PAUSE))


def watch(cameras: list[Camera], keep: Keep | None, tell: Callable[[Line], None]) -> bool:
    """Until a stop is requested, or no camera is left. Returns whether none was given up."""
    output, lines = Path(cameras[0].options.output), queue.SimpleQueue[Line]()
    for camera in cameras:
        _check(camera)
    with ExitStack() as locks:
        for camera in cameras:
            _claim(output / camera.name, locks)
        processes = [_CameraProcess(camera, lines) for camera in cameras]
        retention = keep and Retention(keep, [output / camera.name for camera in cameras])
        page = _PageWriter(output, lines)
        page.stale.set()

        def stop() -> None:
            for process in processes:
                process.stop()

        def take(line: Line) -> None:
            if line["type"] != "stored":
                tell(line)
                return
            if retention:
                retention.add(output / line["camera"], line["record"])
            page.stale.set()

        locks.callback(stop)
        is_stopping = threading.Event()
        with stopping.first_request_calls(is_stopping.set):
            for process in processes:
                process.thread.start()
            while any(process.thread.is_alive() for process in processes) or not lines.empty():
                stopping.check()
                if is_stopping.is_set():
                    stop()
                with suppress(queue.Empty):
                    take(lines.get(timeout=4 * stopping.POLL))
                if retention and retention.enforce():
                    page.stale.set()
        page.write()
    return not any(process.has_failed for process in processes)


def _check(camera: Camera) -> None:
    check_files(camera.options)
    if camera.password_env and camera.password_env not in os.environ:
        # It is not quoted, in case it is the password itself.
        raise OptionError(f"camera {camera.name}: the variable that password-env names is not set")
    try:
        address_of(camera)
    except InputError as error:
        raise OptionError(f"camera {camera.name}: {error}") from error


def _claim(folder: Path, locks: ExitStack) -> None:
    def refuse() -> None:
        raise OutputError(f"{folder} is in use by another slr-video watch")

    try:
        archive.prepare(folder)
        lock = Lock(folder / OWN / "watch.lock")
        locks.callback(lock.release)
        lock.take(refuse)
    except OSError as error:
        raise OutputError(f"cannot write to {folder}: {cause_of(error)}") from error
