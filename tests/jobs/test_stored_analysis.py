"""Analyse once: outputs are added, and options changed, from the stored detections."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slr_video import OutputError, separate
from slr_video.jobs.analysis import pieces, pipeline, store
from slr_video.jobs.results import folder
from slr_video.media.reading.conversion import ColourConverter
from slr_video.outputs.table import OUTPUTS
from slr_video.outputs.tracking import tracking
from slr_video.scene.objects.detections import FrameDetections
from tests import clips

RESULT = Path("separated/two")


@pytest.fixture
def video():
    return clips.write_video("two.mp4", clips.frames(60, shown=lambda t: t < 15 or 35 <= t < 47))


@pytest.fixture
def fits(monkeypatch):
    """Grows by one for each window that is fitted."""
    calls, fit = [], pieces.fit_models
    monkeypatch.setattr(pieces, "fit_models", lambda *given: calls.append(1) or fit(*given))
    return calls


def contents(report):
    kept = {k: v for k, v in report.items() if k not in ("timings", "output", "skipped")}
    return clips.snapshot(Path(report["output"])) | {"report.json": kept}


def test_adding_each_output_in_turn_equals_a_fresh_run(video, fits):
    fresh = separate(video, output="fresh", write=OUTPUTS)
    for name in reversed(OUTPUTS):
        report = separate(video, write=name)
    assert contents(report) == contents(fresh)
    assert separate(video, write="events,masks")["skipped"]


def test_questions_do_not_analyse_again_or_touch_other_files(video, fits):
    separate(video, write="events")
    before = (RESULT / "events.csv").stat()
    separate(video, write="events,objects,tracks,clips,review,crops,coco,overlay,highlights")
    assert (RESULT / "events.csv").stat().st_mtime_ns == before.st_mtime_ns
    assert len(fits) == 1


@pytest.mark.parametrize(
    "change",
    [{"roi": "60,0,36,64"}, {"zone": "a=0,0,30,64"}, {"merge_gap": "5s"}, {"min_area": 900}],
)
def test_a_new_question_needs_overwrite_and_reuses_the_analysis(video, fits, change):
    first = clips.table(separate(video, write="events"))
    with pytest.raises(OutputError, match="other options"):
        separate(video, write="events", **change)
    again = separate(video, write="events", overwrite=True, **change)
    assert len(fits) == 1
    assert clips.table(again) != first
    assert contents(again) == contents(separate(video, output="fresh", write="events", **change))


@pytest.mark.parametrize("change", [{"sensitivity": 2}, {"end": 40}, {"detector": "threshold"}, {}])
def test_an_analysis_that_no_longer_holds_is_made_again(video, fits, change):
    separate(video, write="events")
    if not change:
        clips.write_video(video, clips.frames(30))
    assert not separate(video, write="events", overwrite=True, **change)["warnings"]
    assert len(fits) == 2


@pytest.mark.parametrize("damage", ["empty", "cut short", "one byte"])
def test_a_damaged_analysis_is_made_again_with_a_warning(video, damage):
    separate(video, write="events")
    whole = (RESULT / "analysis.zip").read_bytes()
    broken = {"empty": b"", "cut short": whole[:-40], "one byte": whole[:300] + b"?" + whole[301:]}
    (RESULT / "analysis.zip").write_bytes(broken[damage])
    report = separate(video, write="objects")
    assert (report["events"], report["warnings"][0][:24]) == (2, "analysis.zip was damaged")
    assert (RESULT / "analysis.zip").read_bytes() == whole


def test_an_analysis_may_be_deleted(video):
    separate(video, write="events")
    (RESULT / "analysis.zip").unlink()
    assert separate(video, write="events")["skipped"]
    assert not separate(video, write="tracks")["warnings"]


def test_a_users_file_in_the_way_of_a_new_output_is_kept(video):
    separate(video, write="events")
    for name in ("objects.csv", "crops"):
        (RESULT / name).write_text("mine")
    separate(video, write="objects,crops")
    assert {(RESULT / name).read_text() for name in ("objects.kept.csv", "crops.kept")} == {"mine"}
    assert (RESULT / "crops/0001.jpg").exists()


@pytest.mark.parametrize("moved", range(4))
def test_a_kill_while_outputs_are_moved_in_loses_nothing(video, fits, monkeypatch, moved):
    separate(video, write="events")
    before, replace, left = clips.snapshot(RESULT), Path.replace, iter(range(moved))

    def dying(path, target):
        if ".two.adding" in path.parts and next(left, None) is None:
            raise SystemExit
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", dying)
        patch.setattr(folder.ResultFolder, "_leave", lambda self: self._lock.release())
        separate(video, write="objects,tracks")
    assert before.items() <= clips.snapshot(RESULT).items()
    report = separate(video, write="objects,tracks")
    assert len(fits) == 1
    assert contents(report) == contents(separate(video, output="b", write="events,objects,tracks"))
    assert [path.name for path in RESULT.parent.iterdir()] == ["two"]


def test_an_analysis_survives_an_interrupt_after_it(video, fits, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(tracking.ResultOutputs, "finish", interrupt)
        separate(video, write="events")
    assert (separate(video, write="events")["events"], len(fits)) == (2, 1)


@pytest.mark.parametrize("write", ["tracks", "masks,background,foreground,preview"])
def test_decoding_once_changes_nothing(write, monkeypatch):
    path = clips.write_video("hd.mp4", clips.frames(40, 640, 480), options={"g": "10"})
    decoded, real = [], ColourConverter.lazy
    monkeypatch.setattr(ColourConverter, "lazy", lambda *a: decoded.append(a[2]) or real(*a))
    once = contents(separate(path, write=write, jobs=1))
    assert decoded == list(range(1, 41))
    monkeypatch.setattr(pipeline, "HELD_BYTES", 0)
    assert contents(separate(path, output="twice", write=write, jobs=1)) == once
    assert len(decoded) > 100


def test_the_analysis_holds_no_pickles(video):
    separate(video, write="events")
    with zipfile.ZipFile(RESULT / "analysis.zip") as file:
        assert file.namelist() == ["000000.npz", "analysis.json"]
        with np.load(file.open("000000.npz"), allow_pickle=False) as arrays:
            assert all(array.dtype.kind in "iuf" for array in arrays.values())


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 3), st.binary(max_size=9), st.booleans()), max_size=6))
def test_detections_come_back_as_they_were_stored(rows):
    rng = np.random.default_rng(0)
    frames = [
        FrameDetections(3 * i + 1, i / 7, rng.integers(0, 999, (count, 14), np.int32), mask, step)
        for i, (count, mask, moves) in enumerate(rows)
        for step in [rng.random((3, 3)) if moves else None]
    ]
    np.testing.assert_equal(list(store.unpack(store.pack(frames))), frames)
