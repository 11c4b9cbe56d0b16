import fcntl
import os
import pty
import struct
import subprocess
import termios
from contextlib import suppress
from pathlib import Path

import pytest

import slr_video
from tests import clips, scenes


def test_version_and_help(cli):
    found = subprocess.run(
        [*clips.PROGRAM, "--version"], capture_output=True, text=True, check=True
    )
    assert found.stdout == f"slr-video {slr_video.__version__}\n"
    text = cli("separate", "--help").out
    assert text.index("--sensitivity") < text.index("The solver") < text.index("How fast")
    assert cli().status == 2


def test_only_json_goes_to_stdout(cli, clip):
    ran = cli("separate", clip)
    assert (ran.status, ran.out) == (0, "")
    assert "separated/clip" in ran.err
    ran = cli("separate", clip, "--json", "--quiet", "--overwrite")
    assert (ran.err, ran.lines[0]["frames_read"], ran.lines[0]["status"]) == ("", 24, "done")


@pytest.mark.parametrize("size", [(24, 100), (0, 0)])
def test_a_terminal_gets_a_bar(clip, size):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", *size, 0, 0))
    process = clips.start("separate", clip, stderr=theirs)
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
    process.communicate(timeout=60)
    os.close(ours)
    assert b"/24 [" in shown
    assert b"frame/s" in shown


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.touch(), "empty"),
        (lambda path: path.write_text("hello\n" * 500), "not a video"),
        (lambda path: path.mkdir(), "no pictures or videos"),
        (lambda path: clips.write_video(path, clips.frames(2)), "too few frames"),
        (lambda path: path.write_bytes(clips.write_video(path).read_bytes()[:1500]), "index"),
    ],
)
def test_bad_input_gets_one_line(cli, make, cause):
    make(Path("[bold]x.mp4"))
    ran = cli("separate", "[bold]x.mp4")
    assert (ran.status, ran.err.count("\n")) == (1, 1)
    assert ran.err.startswith("error: [bold]x.mp4: ")
    assert cause in ran.err
    assert not list(Path().glob("separated/*"))


def test_an_output_that_cannot_be_written(cli, clip):
    Path("taken").touch()
    for output in ("taken", "taken/inside"):
        ran = cli("separate", clip, "-o", output)
        assert (ran.status, ran.err.count("\n")) == (1, 1)
        assert f"cannot write to {output}" in ran.err


@pytest.mark.parametrize(
    "option",
    [
        *("--sensitivity=0", "--sensitivity=nan", "--max-rank=0", "--window=1", "--alpha=-1"),
        *("--write=everything", "--write=", "--format=gif", "--start=soon", "--end=0", "--fps=0"),
        *("--start=0:61", "--roi=1,2,3", "--roi=1,2,0,4", "--ignore=none.png", "--min-area=200%"),
        *("--merge-gap=1.5", "--jobs=0", "--unknown", "--max-outer=x"),
    ],
)
def test_wrong_usage_is_caught_before_any_work(cli, clip, option):
    ran = cli("separate", clip, option)
    assert (ran.status, ran.err.count("\n")) == (2, 1)
    assert not Path("separated").exists()


def test_a_name_cannot_send_codes_to_the_terminal(cli):
    assert cli("separate", "a\x1b[2J\n.mp4").err.startswith(r"error: a\x1b[2J\n.mp4: ")


def test_a_pan_is_warned_of_on_the_terminal_and_in_the_report(cli):
    pan = scenes.shaken(scenes.film(40), [(3 * t, 0) for t in range(40)])
    ran = cli("separate", clips.write_video("pan.mp4", pan.frames), "--camera", "fixed")
    assert ran.status == 0
    assert "camera seems to move" in ran.err
    assert "camera seems to move" in clips.report("separated/pan")["warnings"][0]


def test_a_run_with_its_standard_streams_closed(clip):
    program = *clips.PROGRAM, "separate", clip, "--write", "masks", "--json"
    assert subprocess.run(["sh", "-c", '"$@" <&- >&- 2>&-', "sh", *program]).returncode == 0
    assert len(clips.masks(clips.report("separated/clip"))) == 24


def test_a_video_in_place_of_a_command_is_answered_with_the_command(clip, cli):
    ran = cli(clip)
    assert (ran.status, ran.err.strip().endswith("slr-video separate clip.mp4")) == (2, True)


def test_the_solvers_options_are_not_in_the_first_group(cli):
    text = cli("separate", "--help").out
    assert text.index("--overwrite") < text.index("Separation") < text.index("--max-rank")
