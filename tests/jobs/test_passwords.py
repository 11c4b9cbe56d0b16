"""No way of typing a camera's address shows its password, or gives two cameras one folder."""

import os
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slr_video import InputError, separate
from slr_video.jobs.results.contents import UNFINISHED
from slr_video.jobs.results.placement import stem_of
from slr_video.media.reading.addresses import private_url, public_name
from tests import clips
from tests.cameras import http_camera, send

# Passwords are made of Z and Q, which no address here holds, and of awkward punctuation.
PASSWORDS = st.lists(st.sampled_from([*"ZQ12/#@?:%_=&. ;-", "Z_2=Q"]), max_size=8).map(
    lambda middle: f"Z{''.join(middle)}Q"
)
MISTAKES = (
    "rtsp://admin:{}@127.0.0.1:9 /live",
    "rtsp://admin:{}@127.0.0.1:9\r",
    "rtsp://admin:{}@127.0.0.1:9:/live",
    "rtsp://admin:{}@ 127.0.0.1/live",
    "rtsp://admin:{}@/live",
    "rtsp:/admin:{}@127.0.0.1:9",
    "rtsp:admin:{}@127.0.0.1:9",
    "rtsp//admin:{}@127.0.0.1:9",
    "rtsp:///admin:{}@127.0.0.1:9",
    "rtsp:\\\\admin:{}@127.0.0.1:9",
    " rtsp://admin:{}@127.0.0.1:9",
    "'rtsp://admin:{}@127.0.0.1:9'",
    "admin:{}@127.0.0.1:9/live",
    "127.0.0.1:9/live?user=admin&pwd={}",
    "http://127.0.0.1:9x/live?user=admin&pwd={}",
)


@settings(max_examples=600)
@given(st.sampled_from([*MISTAKES, "rtsp://admin:{}@cam:554/live"]), PASSWORDS)
def test_no_typing_mistake_shows_a_password(form, password):
    name = form.format(password)
    assert not {"Z", "Q"} & set(public_name(name))


@pytest.mark.parametrize("form", MISTAKES)
def test_a_mistyped_url_is_called_malformed(form, cli):
    ran = cli("separate", name := form.format("Za@x_2=Q"), "--json")
    assert (ran.status, "malformed" in ran.err) == (1, True)
    assert not {"Z", "Q"} & set(ran.err + ran.out)
    with pytest.raises(InputError) as failure:
        separate(name)
    assert not {"Z", "Q"} & set(f"{failure.value} {failure.value.__cause__}")


@pytest.mark.parametrize("flag", ["--roi", "--jobs", "--end", "--config", "--background"])
def test_a_url_given_to_the_wrong_flag_is_not_quoted_back(flag, clip, cli):
    ran = cli("separate", clip, flag, "rtsp://admin:Z Q@cam/live")
    assert (ran.status, {"Z", "Q"} & set(ran.err)) == (2, set())


@pytest.mark.parametrize(
    ("url", "sent"),
    [
        ("rtsp://me:a@x_2=y@cam/1", "rtsp://me:a%40x_2%3Dy@cam/1"),
        ("rtsp://me:a@cam/1?user=me@home.example", "rtsp://me:a@cam/1?user=me@home.example"),
        ("http://cam:81/1?pwd=a@b", "http://cam:81/1?pwd=a@b"),
        ("http://cam.example:81/@me/1", "http://cam.example:81/@me/1"),
    ],
)
def test_an_at_sign_goes_to_the_part_that_it_belongs_to(url, sent):
    assert private_url(url) == sent


def test_a_file_with_such_a_name_is_a_file():
    assert separate(clips.write_video("12:00@gate.mp4"), write="plate")["status"] == "done"
    assert public_name("12:00@gate.mp4") == "12:00@gate.mp4"


@pytest.fixture
def camera():
    footage = clips.write_video("live.ts").read_bytes()
    with http_camera(lambda handler: send(handler, footage)) as port:
        yield f"http://127.0.0.1:{port}"


@pytest.mark.parametrize("unfinished", [False, True])
@pytest.mark.parametrize(
    "paths",
    [
        ("cam/1", "cam-1"),
        ("двор", "сад"),
        ("password=a/cam1", "password=a/cam2"),
        ("pwd=a&cam=1&stream=0", "pwd=a&cam=2&stream=0"),
    ],
)
def test_each_camera_keeps_its_own_folder(camera, paths, unfinished, monkeypatch):
    def record(path):
        return separate(f"{camera}/{path}", write="plate", overwrite=True)["output"]

    with monkeypatch.context() as patch:
        if unfinished:
            patch.setattr("slr_video.jobs.results.folder.write_report", lambda *_: 1 / 0)
            with pytest.raises(ZeroDivisionError):
                record(paths[0])
        else:
            record(paths[0])
    (first,) = Path("separated").absolute().iterdir()
    before = clips.snapshot(first)
    second = record(paths[1])
    assert (second != str(first), clips.snapshot(first)) == (True, before)
    assert [record(path.replace("=a", "=b")) for path in paths] == [str(first), second]


def test_an_earlier_releases_unfinished_recording_is_kept(camera):
    os.makedirs(folder := Path("separated", stem_of(url := f"{camera}/cam/1")))
    (folder / UNFINISHED).write_text("events.csv")
    (folder / "events.csv").write_text("so far")
    assert Path(separate(url, write="events")["output"]).name.startswith(f"{folder.name}-")
    assert (folder / "events.csv").read_text() == "so far"
