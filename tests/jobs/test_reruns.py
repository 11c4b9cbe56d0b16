"""A second run loses nothing of the first, and a result is known by its input's content."""

import json
import os
import shutil
import zipfile
from pathlib import Path

import pytest

from slr_video import OptionError, OutputError, separate
from slr_video.jobs.results.folder import ResultFolder
from slr_video.outputs.pages import page
from slr_video.outputs.tracking import tracking
from tests import clips

OUT = Path("separated")


def visit(path, seed=0, count=40, **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pictures = clips.frames(count, shown=lambda t: 10 <= t < 22, seed=seed)
    return clips.write_video(path, pictures, **options)


def folders():
    return sorted(path.name for path in OUT.iterdir() if path.is_dir())


def events_on_the_page():
    return sum(len(entry["events"]) for entry in page.read_data(OUT / "index.html")["recordings"])


def test_overwrite_makes_every_output_anew_and_keeps_edited_files():
    separate(visit("a.mp4"), write="events,review,crops,coco,masks")
    edited = {"coco/annotations.json": b"{}", "masks/000012.png": b"painted"}
    for name, content in edited.items():
        (OUT / "a" / name).write_bytes(content)
    separate("a.mp4", write="tracks")
    report = separate("a.mp4", write="objects", zone="gate=0,0,80,60", overwrite=True)
    fresh = separate("a.mp4", output="b", write=report["options"]["write"], zone="gate=0,0,80,60")
    assert set(report["options"]["write"]) == {
        *("events", "review", "crops", "coco", "masks", "tracks", "objects")
    }
    after, expected = clips.snapshot(OUT / "a"), clips.snapshot(Path(fresh["output"]))
    expected |= {"coco/annotations.kept.json": b"{}", "masks/000012.kept.png": b"painted"}
    assert after | {"report.json": None} == expected | {"report.json": None}


def test_overwrite_keeps_an_option_that_only_the_earlier_outputs_heed():
    separate(visit("a.mp4"), write="foreground,clips", format="ffv1", before="0s")
    report = separate("a.mp4", write="events", merge_gap="2s", overwrite=True)
    assert (report["options"]["before"], "foreground.mkv" in report["files"]) == ("0s", True)


def test_a_copied_folder_has_no_edited_files():
    separate(visit("a.mp4"), write="events,masks", output="first")
    shutil.copytree("first", OUT, copy_function=shutil.copyfile)
    separate("a.mp4", write="events", overwrite=True)
    assert not list(OUT.rglob("*.kept.*"))


def test_an_edit_is_kept_in_a_result_that_has_no_checksums():
    report = separate(visit("a.mp4"), write="events,tracks")
    del report["checksums"]
    (OUT / "a/report.json").write_text(json.dumps(report))
    (OUT / "a/events.csv").write_text("mine")
    os.utime(OUT / "a/events.csv", (2**31 - 1, 2**31 - 1))
    separate("a.mp4", write="objects")
    separate("a.mp4", write="objects", overwrite=True)
    assert [(p.name, p.read_text()) for p in OUT.rglob("*.kept.*")] == [("events.kept.csv", "mine")]


@pytest.mark.parametrize("overwrite", [False, True])
def test_another_file_under_an_old_name_leaves_the_first_result(overwrite):
    separate(visit("IMG_0001.mp4"), write="events")
    before = clips.snapshot(OUT / "IMG_0001")
    second = Path(separate(visit("IMG_0001.mp4", 1), write="events", overwrite=overwrite)["output"])
    (first,) = set(folders()) - {second.name}
    assert (clips.snapshot(OUT / first), second.name == "IMG_0001") == (before, overwrite)
    assert separate("IMG_0001.mp4", write="events")["output"] == str(second)
    assert separate(visit("IMG_0001.mp4"), write="events")["skipped"]


@pytest.mark.parametrize("kind", ["bytes", "header too", "stills", "joined"])
def test_an_input_that_has_grown_replaces_its_own_result(kind):
    def grown_to(count):
        if kind == "stills":
            return clips.write_stills("a", clips.frames(count))
        if kind == "joined":
            for number in range(count // 20):
                visit(f"a/{number}.mp4", number, 20)
            return "a"
        whole = visit(name := "a.ts" if kind == "bytes" else "a.mkv", options={"bf": "0"})
        data = whole.read_bytes()[: None if count == 40 else clips.packet_spans(whole)[count][0]]
        if kind == "header too" and count < 40:
            data = data.replace(b"Lavf", b"LAVF", 1)
        Path(name).write_bytes(data)
        return name

    first = separate(grown_to(20), write="events,tracks", join=kind == "joined")
    second = separate(grown_to(40), write="events", join=kind == "joined")
    assert (second["output"], second["frames_read"]) == (first["output"], 40)
    assert "tracks.txt" in second["files"]


def test_a_renamed_folder_is_not_analysed_again(cli):
    for seed, camera in enumerate(("porch", "gate")):
        visit(f"night/{camera}/X.mp4", seed)
    command = "-r", "--write", "events,review", "--json", "--jobs", "1"
    first = cli("separate", "night", *command).lines
    os.rename("night", "monday")
    second = cli("separate", "monday", *command).lines
    assert [(line["status"], line["output"]) for line in second] == [
        ("skipped", line["output"]) for line in first
    ]
    assert events_on_the_page() == 2


def test_a_renamed_file_takes_its_result_along():
    separate(visit("a.mp4"), write="events")
    os.rename("a.mp4", "b.mp4")
    assert (separate("b.mp4", write="events")["skipped"], folders()) == (True, ["b"])
    os.rename("b.mp4", "20260102_031500.mp4")
    report = separate("20260102_031500.mp4", write="events")
    assert clips.table(report)[0]["start_time"] == "2026-01-02T03:15:01.000"
    assert folders() == ["20260102_031500"]


def test_files_that_were_also_joined_are_on_the_page_once():
    names = [visit(f"cam/20260102_03150{4 * i}.mp4", i) for i in range(2)]
    for name in names:
        separate(name, write="events,review")
    separate(names, join=True, write="events,review")
    assert (len(folders()), events_on_the_page()) == (3, 2)


def test_a_run_that_is_killed_after_linking_its_clips_resumes(monkeypatch):
    def die(*_, **__):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(ResultFolder, "commit", die)
        separate(visit("a.mp4"), write="clips,review")
    assert (OUT / ".a.partial/review/0001.mp4").exists()
    assert "review/0001.mp4" in separate("a.mp4", write="clips,review")["files"]


def test_a_finished_analysis_outlives_a_failure(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OutputError):
        patch.setattr(tracking.ResultOutputs, "finish", full)
        separate(visit("a.mp4"), write="events,masks")
    assert list(clips.snapshot(OUT)) == [".a.partial/analysis.zip"]
    monkeypatch.setattr("slr_video.jobs.analysis.pieces.fit_models", None)
    assert separate("a.mp4", write="events")["events"] == 1


@pytest.mark.parametrize("method", [zipfile.ZIP_LZMA, zipfile.ZIP_BZIP2, 99])
def test_an_analysis_that_names_another_compression_is_made_again(method):
    separate(visit("a.mp4"), write="events")
    data = bytearray((path := OUT / "a/analysis.zip").read_bytes())
    data[data.rindex(b"PK\1\2") + 10] = method
    path.write_bytes(data)
    assert "was damaged" in separate("a.mp4", write="objects")["warnings"][0]


def test_one_clock_for_several_inputs_is_refused(cli):
    ran = cli("separate", visit("a.mp4"), visit("b.mp4"), "--clock", "2026-01-02T03:15:00")
    assert (ran.status, "--join" in ran.err, OUT.exists()) == (2, True, False)
    with pytest.raises(OptionError):
        separate(["a.mp4", "b.mp4"], clock="2026-01-02T03:15:00")
