"""What was released keeps working.

Each folder holds a release's names, and its result for one clip: `format-1/` those of commit
2959df5, and the others those of the commit in their name.
"""

import inspect
import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
import typer

import slr_video
from slr_video.cli.main import app
from slr_video.jobs.results.upgrade import upgrade
from slr_video.options.separate import Options
from tests import clips

HERE = Path(__file__).parent
CLIP = HERE / "format-1" / "clip.mp4"
JSON_KEYS = "input status exit_status error output frames_read frames_lost events seconds warnings"


@dataclass
class Release:
    interface: dict
    result: Path
    command: tuple


@pytest.fixture(params=["format-1", "format-1-9e6f8a9", "format-1-2fee260"])
def release(request):
    folder = HERE / request.param
    result = folder / "result" / "clip"
    write = ",".join(clips.report(result)["options"]["write"])
    command = "separate", "clip.mp4", "--write", write, "--merge-gap", "2s"
    return Release(json.loads((folder / "interface.json").read_text()), result, command)


@pytest.fixture
def stored(release):
    shutil.copy(CLIP, ".")
    return Path(shutil.copytree(release.result, "separated/clip"))


def test_flags_stay(release):
    for command, released in release.interface["flags"].items():
        parameters = typer.main.get_command(app).commands[command].params
        assert set(released) <= {flag for p in parameters for flag in p.opts}


def test_python_names_and_arguments_stay(release):
    assert set(release.interface["names"]) <= set(slr_video.__all__)
    for name, released in release.interface["arguments"].items():
        now = inspect.signature(getattr(slr_video, name)).parameters
        assert [argument for argument in now if argument in released] == released
        assert all(now[new].default is not inspect.Parameter.empty for new in now.keys() - released)
    assert slr_video.Separated._fields == ("background", "mask")


def keys(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    items = value.items() if isinstance(value, dict) else ()
    return {key for name, item in items for key in {prefix + name, *keys(item, f"{prefix}{name}.")}}


def test_files_report_keys_and_columns_stay(release, cli):
    ran = cli("separate", CLIP, "--write", ",".join(release.interface["write"]), "--json")
    assert set(JSON_KEYS.split()) <= set(ran.lines[0])
    now, then = clips.report("separated/clip"), clips.report(release.result)
    assert keys(then) - {"timings.frames_by_helper"} <= keys(now)
    videos = {f"{name}.mp4" for name in ("foreground", "mask", "residual", "overlay")}
    assert {*then["files"], *videos, "preview.jpg"} <= set(now["files"])
    assert clips.masks("separated/clip").keys() == clips.masks(release.result).keys()
    for table in release.result.glob("*.csv"):
        old, new = (
            path.read_text().splitlines() for path in (table, Path("separated/clip", table.name))
        )
        settled = 8 if table.name == "events.csv" else 6
        for then_row, now_row in zip(old, new, strict=True):
            assert now_row.split(",")[:settled] == then_row.split(",")[:settled]
        assert f"{new[0]},".startswith(f"{old[0]},")


def test_the_same_command_skips_a_released_result(release, stored, cli):
    before = clips.snapshot(stored)
    ran = cli(*release.command, "--json")
    assert (ran.status, ran.lines[0]["status"], ran.lines[0]["events"]) == (0, "skipped", 1)
    assert clips.snapshot(stored) == before


@pytest.mark.parametrize("by_this_release", [False, True])
def test_it_is_skipped_after_a_new_option_and_a_new_default(
    release, stored, cli, monkeypatch, by_this_release
):
    if by_this_release:
        assert cli(*release.command, "--overwrite").status == 0
    flat = Options.flat
    monkeypatch.setattr(Options, "flat", lambda self: flat(self) | {"new": 1, "min_duration": "9s"})
    assert cli(*release.command, "--json").lines[0]["status"] == "skipped"


def test_outputs_are_added_to_a_released_result(release, stored, cli):
    before = clips.snapshot(stored)
    ran = cli("separate", "clip.mp4", "--write", "crops,highlights", "--merge-gap", "2s", "--json")
    assert (ran.status, ran.lines[0]["status"]) == (0, "done")
    assert any("earlier release" in text for text in ran.lines[0]["warnings"])
    after = clips.snapshot(stored)
    changed = {name for name in after if after[name] != before.get(name)}
    assert before.keys() <= after.keys()
    assert changed == {"report.json", "analysis.zip", "crops/0001.jpg", "highlights.mp4"}
    assert cli(*release.command, "--json").lines[0]["status"] == "skipped"


@pytest.mark.parametrize("option", ["sensitivity", "merge-gap"])
def test_another_command_is_still_refused(release, stored, cli, option):
    command = release.command
    ran = cli(*command[:-2]) if option == "merge-gap" else cli(*command, "--sensitivity", 2)
    assert ran.status == 1
    assert f"other options ({option})" in ran.err


def test_overwrite_keeps_every_output_of_a_released_result(release, stored, cli):
    before = clips.report(stored)
    ran = cli("separate", "clip.mp4", "--write", "crops", "--overwrite")
    assert ran.status == 0
    assert set(before["files"]) <= set(clips.report(stored)["files"])


def test_an_upgraded_report_has_every_key_that_is_read_and_loses_none(release):
    then = clips.report(release.result)
    upgraded = upgrade(then)
    assert keys(then) <= keys(upgraded)
    assert upgraded["options"].keys() == Options().flat().keys()
    assert {"merge_gap", "write"} == set(upgraded["options_set"])
    assert (upgraded["footage_seconds"], upgraded["clock"]["source"]) == (0.8, None)
    assert upgrade(upgraded) == upgraded
