"""What was released keeps working. `format-1/` holds the names and a result of commit 2959df5."""

import inspect
import json
import shutil
from pathlib import Path

import pytest
import typer

import slr_video
from slr_video.cli.main import app
from slr_video.jobs.options import Options
from tests import clips

RELEASE = Path(__file__).parent / "format-1"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())
STORED = RELEASE / "result" / "clip"
COMMAND = "separate", "clip.mp4", "--write", "background,plate,masks,events", "--merge-gap", "2s"
JSON_KEYS = "input status exit_status error output frames_read frames_lost events seconds warnings"


@pytest.fixture
def stored():
    shutil.copy(RELEASE / "clip.mp4", ".")
    return Path(shutil.copytree(STORED, "separated/clip"))


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_flags_stay(command):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(INTERFACE["flags"][command]) <= {flag for p in parameters for flag in p.opts}


def test_python_names_and_arguments_stay():
    assert set(INTERFACE["names"]) <= set(slr_video.__all__)
    for name, released in INTERFACE["arguments"].items():
        now = inspect.signature(getattr(slr_video, name)).parameters
        assert [argument for argument in now if argument in released] == released
        assert all(now[new].default is not inspect.Parameter.empty for new in now.keys() - released)
    assert slr_video.Separated._fields == ("background", "mask")


def keys(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    items = value.items() if isinstance(value, dict) else ()
    return {key for name, item in items for key in {prefix + name, *keys(item, f"{prefix}{name}.")}}


def test_files_report_keys_and_columns_stay(cli):
    ran = cli("separate", RELEASE / "clip.mp4", "--write", ",".join(INTERFACE["write"]), "--json")
    assert set(JSON_KEYS.split()) <= set(ran.lines[0])
    now, then = clips.report("separated/clip"), clips.report(STORED)
    assert keys(then) <= keys(now)
    videos = {f"{name}.mp4" for name in ("foreground", "mask", "residual", "overlay")}
    assert {*then["files"], *videos, "preview.jpg"} <= set(now["files"])
    assert clips.masks("separated/clip").keys() == clips.masks(STORED).keys()
    old, new = (
        (Path(folder) / "events.csv").read_text().splitlines()
        for folder in (STORED, "separated/clip")
    )
    for then_row, now_row in zip(old, new, strict=True):
        assert now_row.split(",")[:8] == then_row.split(",")[:8]
    assert f"{new[0]},".startswith(f"{old[0]},")


def test_the_same_command_skips_a_released_result(stored, cli):
    before = clips.snapshot(stored)
    ran = cli(*COMMAND, "--json")
    assert (ran.status, ran.lines[0]["status"], ran.lines[0]["events"]) == (0, "skipped", 1)
    assert clips.snapshot(stored) == before


@pytest.mark.parametrize("by_this_release", [False, True])
def test_it_is_skipped_after_a_new_option_and_a_new_default(
    stored, cli, monkeypatch, by_this_release
):
    if by_this_release:
        assert cli(*COMMAND, "--overwrite").status == 0
    flat = Options.flat
    monkeypatch.setattr(Options, "flat", lambda self: flat(self) | {"new": 1, "min_duration": "9s"})
    assert cli(*COMMAND, "--json").lines[0]["status"] == "skipped"


@pytest.mark.parametrize(
    ("command", "option"),
    [((*COMMAND, "--sensitivity", 2), "sensitivity"), (COMMAND[:-2], "merge-gap")],
)
def test_another_command_is_still_refused(stored, cli, command, option):
    ran = cli(*command)
    assert ran.status == 1
    assert f"other options ({option})" in ran.err
