import io
import json
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest

from slr_video import separate
from slr_video.jobs.batch.discovery import find_inputs
from slr_video.jobs.workers.pools import local_pool
from tests import clips


def copies(count, folder="in", frames=8):
    """The paths of that many identical small clips."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    first = clips.write_video(f"{folder}/0.mp4", clips.frames(frames))
    return [first, *(shutil.copy(first, Path(folder, f"{i}.mp4")) for i in range(1, count))]


def finished(folder="separated"):
    return {p.parent.name: p.stat().st_mtime_ns for p in Path(folder).glob("[!.]*/report.json")}


def test_200_files_with_10_bad_ones_killed_halfway_and_resumed():
    for path in copies(200)[::20]:
        path.write_bytes(b"not a video")
    command = "separate", "in", "--jobs", "2", "--write", "events", "--json"
    first = clips.start(*command, stdout=None, stderr=None)
    clips.wait_for(lambda: len(finished()) >= 95)
    os.killpg(first.pid, signal.SIGKILL)
    first.wait()
    done = finished()
    second = clips.start(*command)
    out, err = second.communicate(timeout=200)
    lines = [json.loads(line) for line in out.splitlines()]
    assert (second.returncode, len(lines), len(os.listdir("separated"))) == (1, 200, 190)
    assert sum(line["status"] == "failed" for line in lines) == 10
    assert {Path(line["output"]).name for line in lines if line["status"] == "skipped"} == set(done)
    assert len(done) < 190
    assert done.items() <= finished().items()
    assert b"\x1b" not in err
    assert b"\r" not in err
    assert b"200 inputs" in err


@pytest.mark.parametrize("whole_group", [True, False])
def test_an_interrupted_batch_stops_its_workers_and_clears_up(whole_group):
    copies(6, frames=400)
    process = clips.start("separate", "in", "--jobs", "2")
    clips.wait_for(lambda: list(Path("separated").glob(".*.partial")))
    if whole_group:
        os.killpg(process.pid, signal.SIGINT)
    else:
        process.terminate()
    err = process.communicate(timeout=60)[1]
    assert (process.returncode, err) == (130, b"interrupted\n")
    assert set(os.listdir("separated")) == set(finished())


def test_the_pool_survives_a_workers_death():
    dies_once = "import os; os.path.exists('died') or (open('died', 'w'), os._exit(1))"
    with local_pool(2) as pool:
        pool = pool.executor
        always = pool.submit(os._exit, 1)
        once = pool.submit(exec, dies_once, {})
        others = [pool.submit(abs, -number) for number in range(4)]
        assert "died" in str(always.exception())
        assert once.exception() is None
        assert [future.result() for future in others] == [0, 1, 2, 3]
    assert Path("died").exists()


def test_inputs_with_one_stem_get_distinct_stable_folders(cli):
    a, b = copies(1, "a")[0], copies(1, "b")[0]

    def folders(*inputs):
        lines = cli("separate", *inputs, "--json", "--write", "events").lines
        return {line["input"]: line["output"] for line in lines}

    both = folders(a, b)
    assert len(set(both.values())) == 2
    assert folders(b, a) == both == folders(a) | folders(b)
    assert len(finished()) == 2


def test_another_input_never_takes_a_finished_folder():
    a, b = copies(1, "a")[0], copies(1, "b", frames=9)[0]
    first, second = separate(a), separate(b, overwrite=True)
    assert first["output"] != second["output"]
    assert clips.report("separated/0")["frames_read"] == 8


def test_folders_are_searched_for_videos_and_stills():
    copies(2, "all")
    copies(1, "all/day/cam")
    clips.write_stills("all/lapse")
    clips.write_stills("all", clips.frames(2))
    separate("all/0.mp4", output="all/old")
    Path("all/loop").symlink_to(".")
    assert find_inputs(["all", "all/0.mp4"], Path("o"), recursive=False) == [
        "all/0.mp4",
        "all/1.mp4",
    ]
    found = find_inputs(["all"], Path("o"), recursive=True)
    assert found == ["all/0.mp4", "all/1.mp4", "all/day/cam/0.mp4", "all/lapse"]


def test_a_list_on_standard_input_names_only_files(cli, monkeypatch):
    copies(1)
    data = "\ufeffin/0.mp4\r\n\r\nhttp://127.0.0.1:1/a.mp4\r\n".encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    ran = cli("separate", "--files-from", "-", "--json", "--quiet")
    assert (ran.status, [line["status"] for line in ran.lines]) == (1, ["done", "failed"])
    assert "no such file" in ran.err


def test_a_list_in_an_old_code_page_names_its_missing_file(cli):
    Path("list.txt").write_bytes("día.mp4\n".encode("cp1252"))
    assert "día.mp4: no such file" in cli("separate", "--files-from", "list.txt").err


def test_without_dask_the_error_says_how_to_install_it(cli, clip, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = cli("separate", clip, "--scheduler", "tcp://127.0.0.1:1")
    assert ran.status == 2
    assert "pip install '.[cluster]'" in ran.err


def test_a_batch_needs_no_shared_memory(cli, monkeypatch):
    def read_only(*_):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr("_multiprocessing.SemLock", read_only)
    copies(3)
    assert cli("separate", "in", "--jobs", "2", "--write", "events").status == 0
