"""Ctrl-C at the worst moments."""

import itertools
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from slr_video.jobs.analysis.threads import Ahead
from slr_video.jobs.batch import outcomes as batch
from slr_video.jobs.results import lock
from slr_video.jobs.results.folder import ResultFolder
from slr_video.jobs.results.report import new_report
from slr_video.jobs.separation import Job
from slr_video.jobs.workers.pools import WorkerPool, local_pool
from slr_video.options.separate import Options
from slr_video.stopping import POLL
from tests import clips

OUT = Path("separated")


def interrupted_at(step, work):
    """Interrupt `work` at that line of those it runs in the package, if there are so many."""
    steps = itertools.count()

    def trace(frame, event, _):
        ours = frame.f_globals["__name__"].startswith(("slr_video.", "contextlib"))
        if ours and event in ("call", "line") and next(steps) == step:
            raise KeyboardInterrupt
        return trace if ours else None

    usual = sys.gettrace()
    sys.settrace(trace)
    try:
        work()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(usual)
    return False


def write_result(text):
    folder = ResultFolder(OUT / "clip")
    with folder.held():
        folder.check("/clip.mp4", overwrite=True)
        (folder.begin() / "plate.png").write_text(text)
        folder.commit(new_report("decompose", input={}))


def test_an_interrupt_at_any_line_leaves_one_whole_result_and_nothing_else():
    plates = []
    for step in itertools.count():
        shutil.rmtree(OUT, ignore_errors=True)
        write_result("old")
        (OUT / "clip" / "notes.txt").write_text("mine")
        if not interrupted_at(step, lambda: write_result("new")):
            break
        assert os.listdir(OUT) == ["clip"], step
        files = clips.snapshot(OUT / "clip")
        assert set(files) == {"notes.txt", "plate.png", "report.json"}, step
        plates.append(files["plate.png"])
    assert set(plates) == {b"old", b"new"}


def test_an_interrupted_wait_leaves_the_other_runs_work_alone(monkeypatch):
    def wait(seconds):
        raise KeyboardInterrupt

    first = ResultFolder(OUT / "clip")
    with first.held():
        first.begin()
        monkeypatch.setattr(lock, "time", SimpleNamespace(sleep=wait))
        with pytest.raises(KeyboardInterrupt):
            write_result("second")
        assert set(os.listdir(OUT)) == {".clip.lock", ".clip.partial"}
    assert os.listdir(OUT) == []


# Each plants a Ctrl-C in a run, at a moment when a plain KeyboardInterrupt would go astray.
ON_IMPORT = """
class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            sys.meta_path.remove(self)
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                {answer}
sys.meta_path.insert(0, Finder())
"""
IN_A_FINALISER = """
from slr_video.jobs.results.folder import ResultFolder
class Litter:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
def begin(*arguments, real=ResultFolder.begin, **options):
    Litter()
    return real(*arguments, **options)
ResultFolder.begin = begin
"""
# No Python runs between the signal and OpenCV, whose first overload does not fit these arguments.
IN_OPENCV = """
import _thread, cv2, functools, operator
from slr_video.jobs.results.folder import ResultFolder
def begin(*arguments, real=ResultFolder.begin, **options):
    count = functools.partial(cv2.countNonZero, cv2.UMat(2, 2, cv2.CV_8U))
    list(map(operator.call, [_thread.interrupt_main, count]))
    return real(*arguments, **options)
ResultFolder.begin = begin
"""


@pytest.mark.parametrize(
    "plant",
    [
        ON_IMPORT.format(module="typer", answer="raise"),
        ON_IMPORT.format(module="numpy", answer="pass"),
        ON_IMPORT.format(module="numpy", answer="raise ImportError"),
        IN_A_FINALISER,
        IN_OPENCV,
    ],
    ids=["at the start", "swallowed", "taken for a broken library", "in a finaliser", "in OpenCV"],
)
def test_an_interrupt_is_never_lost(plant):
    # A pipe that nobody writes to: only the interrupt can end the run.
    os.mkfifo("silent")
    code = f"import runpy, signal, sys\n{plant}\nrunpy.run_module('slr_video', None, '__main__')"
    command = [sys.executable, "-c", code, "separate", "silent"]
    ran = subprocess.run(command, capture_output=True, timeout=30)
    assert (ran.returncode, ran.stderr) == (130, b"interrupted\n")
    assert not list(OUT.glob("*"))


def test_a_waiting_batch_hears_a_signal_that_did_not_wake_it(monkeypatch):
    heard, waited = threading.Event(), []

    def job(*_):
        time.sleep(0.2)
        # The system may hand a signal to any thread, and then wakes only that one.
        signal.pthread_kill(threading.get_ident(), signal.SIGUSR1)
        waited.append(heard.wait(30))

    monkeypatch.setattr(batch, "attempt", job)
    usual = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with ThreadPoolExecutor(1) as pool:
            with pytest.raises(KeyboardInterrupt):
                list(batch.run_batch([Job("clip.mp4", Options())], WorkerPool(pool, 1)))
            heard.set()
    finally:
        signal.signal(signal.SIGUSR1, usual)
    assert waited == [True]


@pytest.fixture
def slow_signal():
    """A function that signals the main thread, and an event that is set once a wait has run out."""
    handled, main = threading.Event(), threading.get_ident()

    def handle(*_):
        time.sleep(2 * POLL)
        handled.set()

    def send():
        time.sleep(2.5 * POLL)
        signal.pthread_kill(main, signal.SIGUSR1)

    usual = signal.signal(signal.SIGUSR1, handle)
    yield send, handled
    signal.signal(signal.SIGUSR1, usual)


def test_a_silent_stream_stops_though_the_signal_was_handled_late(slow_signal):
    (send, stop), ended = slow_signal, threading.Event()

    def frames():
        send()
        ended.wait(10)
        yield "a frame that nobody should wait for"

    (ahead := Ahead(frames(), stop)).start()
    assert list(ahead) == []
    ended.set()


def test_a_batch_still_checks_its_workers_after_a_signal_was_handled_late(slow_signal, monkeypatch):
    (send, handled), checked, waited = slow_signal, threading.Event(), []

    def job(*_):
        send()
        waited.append(checked.wait(10))

    monkeypatch.setattr(batch, "attempt", job)
    with ThreadPoolExecutor(1) as executor:
        pool = WorkerPool(executor, 1, lambda: handled.is_set() and checked.set())
        list(batch.run_batch([Job("clip.mp4", Options())], pool))
    assert waited == [True]


def test_a_pool_waits_for_the_job_that_it_was_starting_when_interrupted(monkeypatch):
    job = """
import os, time
from slr_video import stopping
try:
    os.mkdir("draft")
    for _ in range(600):
        stopping.check()
        time.sleep(0.05)
finally:
    os.rename("draft", "cleared")
"""

    def start(thread):
        monkeypatch.setattr(threading.Thread, "start", real)
        real(thread)
        clips.wait_for(Path("draft").exists)
        raise KeyboardInterrupt

    real = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", start)
    with pytest.raises(KeyboardInterrupt), local_pool(1) as pool:
        pool.executor.submit(exec, job, {})
    assert os.listdir() == ["cleared"]
