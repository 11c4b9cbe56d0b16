"""`slr-video watch`, as a real process, against cameras on loopback."""

import csv
import json
import os
import signal
import sys
import time
from datetime import datetime
from pathlib import Path

import av
import cv2
import psutil
import pytest

from slr_video.jobs.watch.retention import Retention
from slr_video.options.watch import parse_keep
from slr_video.outputs.pages.page import read_data
from tests import clips
from tests.cameras import free_port, http_camera, play, rtsp_camera, send
from tests.watching import visit, watched_once, watching

PASSWORD = "hunter2/@#x"


def rows(folder="watched/a"):
    with Path(folder, "events.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def instant(text):
    return datetime.fromisoformat(text).timestamp()


def red_times(path):
    pictures, times = clips.decoded(path)
    return [t - times[0] for p, t in zip(pictures, times, strict=True) if p[..., 0].min() < 60]


def loud_times(path):
    with av.open(str(path)) as clip:
        zero = float(clip.streams.video[0].start_time * clip.streams.video[0].time_base)
        return [f.time - zero for f in clip.decode(audio=0) if abs(f.to_ndarray()).max() > 0.3]


def test_an_event_gives_two_lines_a_row_a_picture_a_clip_and_a_page():
    path, began = visit(), []
    hook = (
        f"{sys.executable} -c \"import sys; open('heard', 'a').write(sys.stdin.read()); print(1)\""
    )
    with (
        http_camera(lambda handler: play(handler, path, began=began)) as port,
        watching(
            *(f"a=http://127.0.0.1:{port}/", "--zone", "=$(touch x)=0,0,96,64"),
            *("--before", "2", "--on-event", hook),
        ) as watch,
    ):
        start, end = watch.wait("start"), watch.wait("end")
        page = Path("watched/index.html")
        clips.wait_for(lambda: any(r["events"] for r in read_data(page).get("recordings", ())))
        assert watch.end() == 0
    assert instant(start["start_time"]) - began[0] == pytest.approx(3, abs=0.7)
    assert end["duration_seconds"] == pytest.approx(1.5, abs=0.6)
    assert (start["event"], start["zones"]) == (1, ["=$(touch x)"])
    (row,) = rows()
    assert (row["start_time"], row["zones"]) == (start["start_time"], "'=$(touch x)")
    assert Path("watched/a", row["clip"]).samefile(end["clip"])
    assert cv2.imread(start["picture"])[..., 0].min() < 60
    red = red_times(end["clip"])
    assert len(red) == 15
    assert 2 <= red[0] <= 3.01
    assert loud_times(end["clip"])[0] == pytest.approx(red[0], abs=0.2)
    heard = [json.loads(text) for text in Path("heard").read_text().splitlines()]
    assert sorted(n["time"] for n in heard) == sorted(n["time"] for n in watch.lines)
    assert not Path("x").exists()


def test_the_line_comes_while_the_visitor_stays_and_a_stop_completes_the_event():
    path = visit(first=20, last=600, count=600)
    with (
        http_camera(lambda handler: play(handler, path)) as port,
        watching(f"a=http://127.0.0.1:{port}/", "--on-event", "sleep 20; false") as watch,
    ):
        watch.wait("start")
        assert not watch.of("end")
        watch.process.send_signal(signal.SIGINT)
        assert red_times(watch.wait("end")["clip"])
    assert len(rows()) == 1


@pytest.mark.parametrize(
    ("name", "more", "codec"),
    [
        ("v.ts", {"codec": "libx265", "options": {"x265-params": "keyint=10:log-level=0"}}, "hevc"),
        ("v.nut", {"sound": "pcm_mulaw"}, "h264"),
        ("v.avi", {"codec": "mjpeg", "pix_fmt": "yuvj420p", "sound": None}, "h264"),
        ("v.h264", {"sound": None, "rate": 25, "options": {"g": "10", "bf": "0"}}, "h264"),
    ],
)
def test_clips_from_what_cameras_send(name, more, codec):
    end = watched_once(visit(name, **more)).wait("end")
    red = red_times(end["clip"])
    assert len(red) == 15
    with av.open(end["clip"]) as clip:
        assert clip.streams.video[0].codec_context.name == codec
    if more.get("sound", "aac"):
        assert loud_times(end["clip"])[0] == pytest.approx(red[0], abs=0.25)


def test_mjpeg_with_no_timestamps_is_timed_by_its_arrival():
    def answer(handler):
        handler.send_response(200)
        handler.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        handler.end_headers()
        began = time.time()
        for t, picture in enumerate(clips.frames(40, shown=lambda t: 15 <= t < 25)):
            time.sleep(max(began + t / 5 - time.time(), 0))
            data = cv2.imencode(".jpg", picture)[1].tobytes()
            head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(data)}\r\n\r\n"
            handler.wfile.write(head.encode() + data + b"\r\n")

    with http_camera(answer) as port, watching(f"a=http://127.0.0.1:{port}/") as watch:
        end = watch.wait("end")
    red = red_times(end["clip"])
    assert (len(red), red[-1] - red[0]) == (10, pytest.approx(1.8, abs=0.4))
    assert end["duration_seconds"] == pytest.approx(2, abs=0.5)


def test_a_long_event_is_cut_and_no_frame_is_between_the_clips():
    pictures = clips.frames(800, shown=lambda t: t >= 20)
    watch = watched_once(clips.write_video("v.ts", pictures, rate=4, options={"g": "8"}))
    first, second = watch.of("end")
    assert (first["duration_seconds"], second["continues"]) == (pytest.approx(180, abs=1), 1)
    assert len(red_times(first["clip"])) + len(red_times(second["clip"])) >= 780


def test_cameras_come_and_go_apart_and_passwords_stay_secret():
    ports = free_port(), free_port()
    Path("cameras.toml").write_text(f"""
        output = "out"
        on-event = "env >> environment"
        [cameras.late]
        url = "rtsp://admin@127.0.0.1:{ports[0]}/live"
        password-env = "LATE"
        zone = {{all = [0, 0, 160, 96]}}
        [cameras.wrong]
        url = "rtsp://admin:hunter2-wrong@127.0.0.1:{ports[1]}/live"
    """)
    with (
        rtsp_camera(ports[1], PASSWORD),
        watching("--config", "cameras.toml", env=os.environ | {"LATE": PASSWORD}) as watch,
    ):
        assert "password" in watch.wait("stopped", "wrong")["error"]
        assert "refused" in watch.wait("offline", "late")["error"]
        for count in (1, 2):
            with rtsp_camera(ports[0], PASSWORD, sound=True):
                watch.wait("online", "late", count)
                assert watch.wait("start", "late", count)["zones"] == ["all"]
                processes = (own.info for own in psutil.process_iter(["ppid", "cmdline"]))
                children = str([own for own in processes if own["ppid"] == watch.process.pid])
                assert ("camera_process" in children, "hunter2" in children) == (True, False)
            watch.wait("offline", "late", count + 1)
        assert watch.end() == 1
    assert len(watch.of("stopped")) == 1
    assert all(clips.decoded(end["clip"])[0] and loud_times(end["clip"]) for end in watch.of("end"))
    assert len(rows("out/late")) == len(watch.of("start")) >= 2
    written = b"".join(clips.snapshot(Path("out")).values()) + Path("environment").read_bytes()
    assert b"hunter2" not in written + str([watch.lines, watch.errors]).encode()


def test_a_refused_password_is_tried_once():
    tries = []

    def refuse(handler):
        tries.append(handler.headers["Authorization"])
        handler.send_response(401)
        handler.send_header("WWW-Authenticate", 'Basic realm="camera"')
        handler.end_headers()

    with http_camera(refuse) as port, watching(f"a=http://u:p@127.0.0.1:{port}/") as watch:
        assert watch.end(how=None) == 1
    assert len(list(filter(None, tries))) == 1
    assert "not tried again" in watch.errors


def test_after_a_kill_it_carries_on_and_keeps_the_open_event():
    path = visit(first=15, last=600, count=600)
    with (
        http_camera(lambda handler: play(handler, path)) as port,
        watching(f"a=http://127.0.0.1:{port}/") as watch,
    ):
        watch.wait("start")
        (child,) = psutil.Process(watch.process.pid).children()
        child.kill()
        assert red_times(watch.wait("end")["clip"])
        watch.wait("start", count=2)
        with watching(f"a=http://127.0.0.1:{port}/") as second:
            assert second.end(how=None) == 1
        assert "in use" in second.errors
        watch.end(signal.SIGKILL)
    assert not watched_once(visit("v.ts")).of("error")
    assert [row["event"] for row in rows()] == ["1", "2", "3"]
    assert all(red_times(Path("watched/a", row["clip"])) for row in rows())
    assert not list(Path("watched/a/.watch/open").iterdir())


def test_keep_deletes_only_its_own_oldest_files(monkeypatch):
    path = visit("v.ts")
    watched_once(path)
    watched_once(path)
    folder = Path("watched/a")
    (folder / "clips/mine.mp4").write_text("mine")
    (folder / "pictures/0001.jpg").write_text("edited")
    one = sum(file.stat().st_size for file in folder.glob("*/0002.*"))
    watched_once(path, "--keep", f"{2.2 * one / 1000:.1f}kB")
    assert sorted(os.listdir(folder / "clips")) == ["0002.mp4", "0003.mp4", "mine.mp4"]
    retention, now = Retention(parse_keep("7d"), [folder]), time.time()
    for days, deletes in ((6.9, False), (7.1, True)):
        monkeypatch.setattr(time, "time", lambda days=days: now + days * 86400)
        assert retention.enforce() == deletes
    assert os.listdir(folder / "clips") == ["mine.mp4"]
    assert os.listdir(folder / "pictures") == ["0001.jpg"]
    assert len(rows()) == 3


def test_with_no_room_it_says_so_still_alerts_and_breaks_nothing():
    resource = pytest.importorskip("resource")
    path = visit("v.ts")
    watched_once(path)
    before, data = clips.snapshot(Path("watched")), path.read_bytes()

    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400, 400))

    with (
        http_camera(lambda handler: send(handler, data, len(data))) as port,
        watching(f"a=http://127.0.0.1:{port}/", preexec_fn=no_room) as watch,
    ):
        watch.end(how=None)
    assert "cannot write to watched/a" in watch.errors
    assert [len(watch.of(type)) for type in ("start", "end")] == [1, 1]
    after = clips.snapshot(Path("watched"))
    assert all(after[name].startswith(before[name]) for name in before if "plate" not in name)
    assert after["a/events.csv"] == before["a/events.csv"]


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ([], "no camera"),
        (["rtsp://u:hunter2@127.0.0.1/?a=b"], "NAME=URL"),
        (["../up=rtsp://u:hunter2@127.0.0.1/"], "NAME=URL"),
        (["a=clip.mp4"], "needs a URL"),
        (["a=ftp://u:hunter2@127.0.0.1/"], "not supported"),
        (["a=rtsp://127.0.0.1/", "A=rtsp://127.0.0.1/"], "twice"),
        (["a=rtsp://127.0.0.1/", "--roi", "b:0,0,9,9"], "not given"),
        (["a=rtsp://127.0.0.1/", "--keep", "500M"], "keep must be"),
        (["a=rtsp://127.0.0.1/", "--keep", "a=rtsp://u:hunter2@127.0.0.1/"], "keep must be"),
    ],
)
def test_a_wrong_command_is_refused_before_anything_is_made(cli, arguments, says):
    ran = cli("watch", *arguments)
    assert (ran.status, os.listdir()) == (2, [])
    assert says in ran.err
    assert "hunter2" not in ran.err


def test_the_folder_of_another_result_is_left_alone(cli, clip):
    assert cli("separate", clip, "--write", "events").status == 0
    before = clips.snapshot(Path("separated"))
    assert cli("watch", "clip=rtsp://127.0.0.1/", "-o", "separated").status == 1
    assert clips.snapshot(Path("separated")) == before
