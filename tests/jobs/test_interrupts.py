"""Ctrl-C at the worst moments."""

import fcntl
import itertools
import os
import shutil
import sys
from pathlib import Path

import pytest

from slr_video.jobs.folder import ResultFolder
from slr_video.jobs.report import new_report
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
        (folder.begin("/clip.mp4", overwrite=True) / "plate.png").write_text(text)
        folder.commit(new_report("separate", input={}))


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
    def flock(file, how, real=fcntl.flock):
        if not how & fcntl.LOCK_NB:
            raise KeyboardInterrupt
        real(file, how)

    first = ResultFolder(OUT / "clip")
    with first.held():
        first.begin("/clip.mp4", overwrite=False)
        monkeypatch.setattr(fcntl, "flock", flock)
        with pytest.raises(KeyboardInterrupt):
            write_result("second")
        assert set(os.listdir(OUT)) == {".clip.lock", ".clip.partial"}
    assert os.listdir(OUT) == []
