"""`--on-event`: a command for each line, run beside the watching."""

import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress

import psutil

# A command is ended after this many seconds, and so many run at once.
TIMEOUT, MOST_RUNNING = 60.0, 32
# The next waits this many seconds for it, so that quick commands get their lines in order.
HEAD_START = 0.25
# So many lines wait for their turn. Further ones are not passed on.
MOST_WAITING = 1000
# At the end, the commands have this many seconds.
LAST_WAIT = 5.0


class Hook:
    """The command's environment lacks the variables that are `secret`."""

    def __init__(self, command: str, secret: Collection[str], warn: Callable[[str], None]) -> None:
        self._command, self._warn = command, warn
        self._environment = {key: value for key, value in os.environ.items() if key not in secret}
        self._lines: queue.Queue[str] = queue.Queue(MOST_WAITING)
        self._room = threading.Semaphore(MOST_RUNNING)
        threading.Thread(target=self._start_each, daemon=True).start()

    def send(self, line: str) -> None:
        try:
            self._lines.put_nowait(line)
        except queue.Full:
            self._warn("--on-event is too slow, and a line was not passed to it")

    def close(self) -> None:
        deadline = time.monotonic() + LAST_WAIT
        while self._lines.unfinished_tasks and time.monotonic() < deadline:
            time.sleep(0.02)

    def _start_each(self) -> None:
        while True:
            line = self._lines.get()
            self._room.acquire()
            thread = threading.Thread(target=self._run, args=(line,), daemon=True)
            thread.start()
            thread.join(HEAD_START)

    def _run(self, line: str) -> None:
        try:
            if status := self._status(line):
                self._warn(f"--on-event ended with status {status}")
        except subprocess.TimeoutExpired:
            self._warn(f"--on-event was ended after {TIMEOUT:g} s")
        except OSError as error:
            self._warn(f"--on-event could not be run: {error.strerror}")
        finally:
            self._room.release()
            self._lines.task_done()

    def _status(self, line: str) -> int:
        # What it prints must not get among the JSON lines, and Ctrl-C must not cut it short.
        with subprocess.Popen(
            self._command,
            shell=True,
            stdin=subprocess.PIPE,
            stdout=sys.stderr,
            stderr=sys.stderr,
            env=self._environment,
            start_new_session=True,
        ) as child:
            try:
                child.communicate(f"{line}\n".encode(), TIMEOUT)
            except subprocess.TimeoutExpired:
                _kill_tree(child.pid)
                raise
        return child.returncode


def _kill_tree(pid: int) -> None:
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        for member in (*root.children(recursive=True), root):
            with suppress(psutil.Error):
                member.kill()
