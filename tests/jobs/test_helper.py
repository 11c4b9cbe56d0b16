"""The helper process changes how soon masks come, and never what they are."""

import os
import shutil
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from slr_video.jobs import helper as module
from slr_video.jobs.helper import Helper, worth_a_helper
from slr_video.jobs.options import Options
from slr_video.jobs.separation import Job, run_job
from slr_video.media.video import VideoFile
from slr_video.scene.separator import Separator
from slr_video.scene.settings import SceneSettings
from slr_video.scene.windows import buffer_windows
from tests import clips, scenes

SHAKES = [(4 * (t % 3), -3 * (t % 2)) for t in range(60)]
FILMS = {
    "a flash": lambda: scenes.film(camera=scenes.LIGHTS["flash"]).frames,
    "two shots": lambda: scenes.film(camera=scenes.LIGHTS["infrared"]).frames,
    "shake": lambda: scenes.shaken(scenes.film(60), SHAKES).frames,
    "16 bits": lambda: [frame * np.uint16(16) for frame in clips.frames(60, 97, 61)],
    "shrunk": lambda: list(clips.frames(60, 640, 360)),
}


def separations(frames):
    """Numbered, over several windows, with no mask found yet."""
    separator, settings = Separator(1.3), SceneSettings(window=55)
    pairs = buffer_windows(enumerate(frames, 1), lambda item: item, settings)
    return [(number, separator(frame, window.model)) for window, (number, frame) in pairs]


def ready_helper(pairs):
    helper = Helper()
    helper.start(pairs[0][1].steadied)
    helper._collect(wait=True)
    return helper


def assert_same(shared, alone):
    assert [number for number, _ in shared] == [number for number, _ in alone]
    masks = [[separation.mask for _, separation in pairs] for pairs in (shared, alone)]
    assert np.any(masks[0])
    assert np.array_equal(*masks)


@pytest.mark.parametrize("backlog", [0, module.BACKLOG])
@pytest.mark.parametrize("film", FILMS)
def test_the_helper_finds_the_same_masks(film, backlog, monkeypatch):
    monkeypatch.setattr(module, "BACKLOG", backlog)
    pairs = separations(FILMS[film]())
    with closing(ready_helper(pairs)) as helper:
        shared = list(helper.share(pairs))
    assert helper.frames >= (module.SLOTS if backlog else len(pairs))
    assert_same(shared, pairs)


@pytest.mark.parametrize("holding_frames", [False, True])
def test_a_helper_that_dies_loses_no_frame(holding_frames, monkeypatch):
    monkeypatch.setattr(module, "BACKLOG", 0)
    pairs = separations(clips.frames(60))

    def interfering(process):
        yield from pairs[:20]
        if holding_frames:
            # This stays in the buffer, and goes out with the next request, which it spoils.
            process.stdin.write(b"\xff")
        else:
            process.kill()
            process.wait()
        yield from pairs[20:]

    with closing(ready_helper(pairs)) as helper:
        shared = list(helper.share(interfering(helper._process)))
    assert helper.frames == 20
    assert_same(shared, pairs)


@pytest.mark.parametrize("python", ["", "./python-missing", "./python-broken", "./host-program"])
def test_where_no_helper_can_start_the_job_works_alone(python, monkeypatch):
    Path("python-broken").symlink_to(shutil.which("false"))
    Path("host-program").symlink_to(sys.executable)
    monkeypatch.setattr(sys, "executable", python)
    pairs, open_files = separations(clips.frames(20)), os.listdir("/dev/fd")
    with closing(Helper()) as helper:
        helper.start(pairs[0][1].steadied)
        assert (helper._process is not None) == (python == "./python-broken")
        shared = list(helper.share(pairs))
    assert (helper.frames, len(shared), os.listdir("/dev/fd")) == (0, 20, open_files)


def test_a_helper_ends_when_its_job_is_gone():
    with closing(ready_helper(separations(clips.frames(5)))) as helper:
        helper._process.stdin.close()
        assert helper._process.wait(timeout=60) == 0


def test_a_helper_runs_no_code_from_the_current_folder(monkeypatch):
    Path("cv2.py").write_text("raise SystemExit")
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    with closing(ready_helper(separations(clips.frames(5)))) as helper:
        assert helper._ready


def test_a_helper_needs_a_spare_core_and_a_long_clip(clip):
    long = VideoFile(clips.write_video("long.mp4", list(clips.frames()) * 7))
    assert worth_a_helper(long, 320 * 240, 2)
    assert worth_a_helper(long, 1920 * 1080, 3)
    assert not worth_a_helper(long, 320 * 240, 1)
    assert not worth_a_helper(long, 1920 * 1080, 2)
    assert not worth_a_helper(VideoFile(clip), 320 * 240, 4)


def test_results_do_not_depend_on_the_number_of_cores():
    path = clips.write_video("c.mp4", list(clips.frames(40, 560, 360)) * 8)
    options = Options(write=("masks", "events", "plate"), scene=SceneSettings(window=150))
    alone, helped = (run_job(Job(str(path), Path(str(n)), options, threads=n)) for n in (1, 2))
    assert alone["timings"]["frames_by_helper"] == 0 < helped["timings"]["frames_by_helper"]
    results = [clips.snapshot(Path(report["output"])) for report in (alone, helped)]
    assert results[0] | {"report.json": None} == results[1] | {"report.json": None}
