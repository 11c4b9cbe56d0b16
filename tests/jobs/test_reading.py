"""Frames that are decoded early, or in runs, are the same frames in the same order."""

import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slr_video import InputError
from slr_video.jobs import reading as module
from slr_video.jobs.options import Options
from slr_video.jobs.reading import Reading
from slr_video.jobs.separation import Job, run_job
from slr_video.jobs.threads import in_runs
from slr_video.media.source import Format, Glimpse
from slr_video.scene.background import windows
from tests import clips, scenes

FRAMES = list(clips.frames(40))
PATIENCE = 60


class Film:
    """A source that counts the frames decoded outside the scout, and can fail at one of them."""

    live, format = False, Format()

    def __init__(self, awaited, failing=None):
        self.decoded, self.reached = 0, threading.Event()
        self._awaited, self._failing, self._owner = awaited, failing, threading.current_thread()

    def count(self, most):
        return len(FRAMES)

    def glimpses(self, findings, threads=1):
        for number, frame in enumerate(FRAMES, 1):
            if threading.current_thread() is self._owner:
                self.decoded = number
                if number == self._awaited:
                    self.reached.set()
                if number == self._failing:
                    raise InputError("the disk is gone")
            yield Glimpse(number, number / 25, str(number), frame.copy)


def hold_the_fit(film, monkeypatch):
    fit = windows.fit_model

    def held(*arguments, **options):
        assert film.reached.wait(PATIENCE)
        return fit(*arguments, **options)

    monkeypatch.setattr(windows, "fit_model", held)


@pytest.mark.parametrize(("cores", "room", "decoded"), [(2, 10, 10), (2, 100, 40), (1, 10, 1)])
def test_a_spare_core_decodes_during_the_fit_within_its_memory(cores, room, decoded, monkeypatch):
    monkeypatch.setattr(module, "EARLY_BYTES", room * FRAMES[0].nbytes)
    hold_the_fit(film := Film(awaited=decoded), monkeypatch)
    with closing(Reading(film, Options(), cores)) as reading:
        reading.first_frame()
        frames = (frame for _, frame in reading.frames())
        first = next(frames)
        assert film.decoded == decoded
        assert np.array_equal([frame.pixels for frame in (first, *frames)], FRAMES)


def test_a_failure_in_decoding_during_the_fit_is_raised(monkeypatch):
    hold_the_fit(film := Film(awaited=7, failing=7), monkeypatch)
    with closing(Reading(film, Options(), 2)) as reading:
        reading.first_frame()
        with pytest.raises(InputError, match="disk is gone"):
            next(reading.frames())


@given(st.lists(st.integers()), st.integers(1, 9))
def test_runs_keep_every_item_in_order(items, length):
    assert list(in_runs(items, length)) == items


def test_no_more_than_one_run_is_made_ahead():
    items = iter(range(10))
    assert next(in_runs(items, 4)) == 0
    assert next(items) == 4


def test_a_small_shaken_clip_gives_the_same_files_on_one_core_and_two():
    film = scenes.shaken(scenes.film(42), np.random.default_rng(0).normal(0, 3, (42, 2)))
    path, options = clips.write_video("c.mp4", film.frames), Options()
    reports = [run_job(Job(str(path), Path(str(n)), options, threads=n)) for n in (1, 2)]
    assert reports[1]["windows"][0]["shake_removed"]
    one, two = (clips.snapshot(Path(r["output"])) | {"report.json": None} for r in reports)
    assert one == two
