"""Result folders appear whole or not at all, and nothing else is ever lost."""

import os
import resource
import shutil
import signal
from pathlib import Path

import pytest

from slr_video import OutputError, separate
from slr_video.jobs.analysis import frames
from slr_video.jobs.analysis.stats import RunStats
from slr_video.media.reading import video
from slr_video.scene.background import windows
from tests import clips

OUT = Path("separated")


@pytest.fixture(scope="module")
def long_clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "long.mp4"
    return clips.write_video(path, list(clips.frames()) * 200, options={"preset": "ultrafast"})


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_leaves_the_earlier_result(long_clip, number):
    separate(long_clip, write="masks", end=10)
    before = clips.snapshot(OUT / "long")
    process = clips.start("separate", long_clip, "--overwrite", "--write", "masks,background")
    clips.wait_for(lambda: list(OUT.glob(".long.partial/masks/*")))
    process.send_signal(number)
    err = process.communicate(timeout=60)[1]
    assert process.returncode == (-number if number == signal.SIGKILL else 130)
    assert b"Traceback" not in err
    assert clips.snapshot(OUT / "long") == before
    assert [path.name for path in OUT.iterdir() if not path.name.startswith(".")] == ["long"]
    if number == signal.SIGKILL or list(OUT.glob(".long.partial/.pieces/*/done.json")):
        assert separate(long_clip, write="masks", end=10)["skipped"]
    assert os.listdir(OUT) == ["long"]


@pytest.mark.parametrize("write", ["background,residual", "plate"])
def test_a_write_that_fails_midway_loses_nothing(long_clip, write):
    separate(long_clip, write="masks", end=10)
    before = clips.snapshot(OUT)
    process = clips.start(
        *("separate", long_clip, "--overwrite", "--write", write, "--end", "600"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    err = process.communicate(timeout=60)[1].decode()
    assert (process.returncode, err.count("\n")) == (1, 1)
    assert "cannot write its results: file too large" in err
    assert clips.snapshot(OUT) == before


@pytest.mark.parametrize(
    ("owner", "name"),
    [(frames, "to_frame"), (video, "survey"), (windows, "fit_model"), (RunStats, "add")],
    ids=["decoder", "survey", "fit", "encoder"],
)
def test_a_failure_in_any_stage_ends_the_job(clip, cli, monkeypatch, owner, name):
    monkeypatch.setattr(owner, name, lambda *_, **__: 1 / 0)
    ran = cli("separate", clip)
    assert (ran.status, os.listdir(OUT)) == (1, [])
    assert "division by zero" in ran.err


def test_a_finished_result_is_skipped_and_other_options_are_refused(clip):
    separate(clip)
    before = clips.snapshot(OUT)
    os.utime(clip, (0, 0))
    assert separate(clip)["skipped"]
    with pytest.raises(OutputError, match=r"other options \(sensitivity\); overwrite=True"):
        separate(clip, sensitivity=2)
    assert clips.snapshot(OUT) == before


def test_a_result_with_a_file_gone_is_not_called_finished(clip):
    separate(clip)
    (OUT / "clip" / "foreground.mp4").unlink()
    with pytest.raises(OutputError, match=r"foreground\.mp4 is missing"):
        separate(clip)


def test_overwrite_replaces_only_what_this_tool_wrote(clip):
    separate(clip, write="masks,plate")
    for name in ("notes.txt", "masks/mine.png", "preview.jpg"):
        (OUT / "clip" / name).write_text(name)
    separate(clip, write="preview", overwrite=True)
    after = clips.snapshot(OUT / "clip")
    assert {name for name in after if not name.startswith("masks/0")} == {
        "analysis.zip",
        "background.png",
        "notes.txt",
        "masks/mine.png",
        "preview.kept.jpg",
        "preview.jpg",
        "report.json",
    }
    assert after["preview.kept.jpg"] == b"preview.jpg"


def test_a_folder_of_someone_elses_is_never_replaced(clip):
    clips.write_stills(OUT / "clip")
    (OUT / "clip" / "report.json").write_text('{"files": ["frame_1.png"]}')
    before = clips.snapshot(OUT)
    for source, output in ((clip, OUT), (OUT / "clip", OUT)):
        with pytest.raises(OutputError):
            separate(source, output=output, overwrite=True)
    assert clips.snapshot(OUT) == before


@pytest.mark.parametrize("new_in_place", [False, True])
def test_a_swap_that_was_cut_short_is_put_right(clip, new_in_place):
    separate(clip)
    shutil.copytree(OUT / "clip", OUT / ".clip.old")
    (OUT / ".clip.old" / "notes.txt").write_text("mine")
    if not new_in_place:
        shutil.rmtree(OUT / "clip")
    assert separate(clip)["skipped"]
    assert (os.listdir(OUT), (OUT / "clip" / "notes.txt").read_text()) == (["clip"], "mine")


def test_two_runs_at_once_do_the_work_once(long_clip):
    runs = [clips.start("separate", long_clip, "--json", "--end", "900") for _ in range(2)]
    lines = b"".join(process.communicate(timeout=90)[0] for process in runs)
    assert [process.returncode for process in runs] == [0, 0]
    assert (lines.count(b'"done"'), lines.count(b'"skipped"'), os.listdir(OUT)) == (1, 1, ["long"])


@pytest.mark.parametrize(("write", "per_file"), [("plate,events", True), ("masks", False)])
def test_a_result_is_on_disk_before_it_gets_its_name(write, per_file, monkeypatch):
    flushed = []

    def fsync(file):
        flushed.append((os.fstat(file).st_ino, (OUT / "clip").exists()))

    monkeypatch.setattr(os, "fsync", fsync)
    separate(clips.write_video("clip.mp4", clips.frames(100)), write=write)
    early = {node for node, named in flushed if not named}
    files = (OUT / "clip").iterdir() if per_file else [OUT / "clip" / "report.json"]
    assert {path.stat().st_ino for path in files} <= early
    assert (OUT.stat().st_ino, True) in flushed
    assert len(flushed) < 30
