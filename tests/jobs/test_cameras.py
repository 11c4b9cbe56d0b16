"""Live cameras, on real servers."""

import os
import shutil
import socket
import subprocess
import threading
import time
import traceback
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from slr_video import InputError, separate
from slr_video.jobs.results.placement import stem_of
from slr_video.media.reading import streams
from slr_video.media.reading.addresses import public_name
from tests import clips
from tests.cameras import free_port, http_camera, rtsp_camera, send

PASSWORD = "hun/ter#2@x?"
FORMS = (
    "rtsp://admin:{}@cam.example:554/live?channel=1",
    "rtsp://admin:{}@cam/live",
    "rtsp://10.0.0.9:554/user=admin_password={}_channel=1_stream=0.sdp",
    "rtsp://10.0.0.9/user=admin&password={}&channel=1&stream=0.sdp?real_stream",
    "http://cam:81/videostream.cgi?user=admin&pwd={}&channel=2",
    "srt://admin:{}@cam:9000",
)


@pytest.fixture
def footage():
    return clips.write_video("live.ts", clips.frames(40)).read_bytes()


@given(st.sampled_from(FORMS), st.text("ab1/#@?:%_.!$", min_size=1, max_size=12))
def test_names_and_folders_do_not_depend_on_the_password(form, password):
    url, other = form.format(password), form.format("other")
    assert public_name(url) == public_name(other) == public_name(public_name(url))
    assert stem_of(url) == stem_of(other)
    assert "other" not in public_name(other)


def test_each_channel_has_its_own_folder(footage):
    with http_camera(lambda handler: send(handler, footage)) as port:
        reports = [
            separate(f"http://127.0.0.1:{port}/live?{query}", write="plate", overwrite=True)
            for query in ("channel=1&pwd=a", "channel=2&pwd=a", "src=door", "channel=1&pwd=b")
        ]
    assert len(os.listdir("separated")) == 3
    assert reports[0]["output"] == reports[3]["output"]
    assert {report["status"] for report in reports} == {"done"}


def all_output(process):
    written = b"".join(os.fsencode(name) + data for name, data in clips.snapshot(Path()).items())
    return b"".join(process.communicate(timeout=60)) + written


def test_a_camera_that_drops_out_is_reconnected_and_the_gap_is_a_loss():
    port = free_port()
    options = "--write", "masks", "--window", "10", "--reconnect", "5s", "--json"
    with rtsp_camera(port, PASSWORD):
        process = clips.start(
            "separate", f"rtsp://admin:{PASSWORD}@127.0.0.1:{port}/live", *options
        )
        clips.wait_for(lambda: list(Path("separated").glob("*/masks/000020.png")))
    time.sleep(1)
    before = len(list(Path("separated").glob("*/masks/*")))
    with rtsp_camera(port, PASSWORD):
        clips.wait_for(lambda: len(list(Path("separated").glob("*/masks/*"))) > before + 60)
    assert process.wait(60) == 3
    assert b"hun" not in all_output(process).replace(os.fsencode(Path.cwd()), b"")
    # A camera that is killed may leave half a picture too.
    losses = clips.report(next(Path("separated").iterdir()))["losses"]
    gap, end = (loss for loss in losses if loss["what"].startswith("the stream"))
    assert "came back" in gap["what"]
    assert gap["frames_lost"] > 25
    assert "given up" in end["what"]


def test_a_password_can_come_from_the_environment(monkeypatch):
    port = free_port()
    with rtsp_camera(port, PASSWORD):
        with pytest.raises(InputError, match="password is wrong") as failure:
            separate(f"rtsp://admin:{PASSWORD}!@127.0.0.1:{port}/live")
        assert "hun" not in "".join(traceback.format_exception(failure.value, limit=0))
        monkeypatch.setenv("SLR_VIDEO_PASSWORD", PASSWORD)
        report = separate(f"rtsp://admin@127.0.0.1:{port}/live", write="plate", end=8)
        assert (report["status"], report["frames_read"]) == ("done", 8)
        with pytest.raises(InputError, match="not found"):
            separate(f"rtsp://admin:{{password}}@127.0.0.1:{port}/none")


def test_a_silent_camera_is_given_up_after_one_wait(footage, monkeypatch):
    monkeypatch.setattr(streams, "PATIENCE", 1.0)
    long = clips.write_video("long.ts", clips.frames(170)).read_bytes()
    done, requests = threading.Event(), []

    def answer(handler):
        requests.append(handler.path)
        send(handler, long)
        done.wait(60)

    with http_camera(answer) as port:
        report = separate(f"http://127.0.0.1:{port}/live", write="plate", reconnect="0s")
        done.set()
    assert (report["status"], len(requests)) == ("damaged", 1)
    assert "sent nothing for 1 s" in report["warnings"][-1]


def test_a_download_that_is_cut_off_is_a_loss_and_is_not_repeated():
    data = clips.write_video("long.mkv", clips.frames(170)).read_bytes()
    with http_camera(lambda handler: send(handler, data[: len(data) * 3 // 4], len(data))) as port:
        report = separate(f"http://127.0.0.1:{port}/long.mkv", write="plate")
    assert report["status"] == "damaged"
    assert 80 < report["frames_read"] < 170


@pytest.mark.parametrize(("code", "cause"), [(401, "password"), (403, "forbidden"), (404, "found")])
def test_a_servers_refusal_is_named(code, cause, cli):
    with http_camera(lambda handler: handler.send_error(code)) as port:
        ran = cli("separate", f"http://me:{PASSWORD}@127.0.0.1:{port}/a", "--json")
    assert (ran.status, cause in ran.err, "hun" in ran.err + ran.out) == (1, True, False)


def test_other_causes_are_named(monkeypatch):
    with pytest.raises(InputError, match="refused"):
        separate(f"rtsp://127.0.0.1:{free_port()}/live")
    for scheme in ("srt", "gopher"):
        with pytest.raises(InputError, match=f"{scheme}:// is not supported"):
            separate(f"{scheme}://127.0.0.1:{free_port()}")

    def fail(error):
        def call(*_, **__):
            raise error

        return call

    monkeypatch.setattr(streams.av, "open", fail(streams.av.error.OSError(5, "Input/output error")))
    monkeypatch.setattr(socket, "getaddrinfo", fail(socket.gaierror()))
    with pytest.raises(InputError, match="host's name is unknown"):
        separate("rtsp://camera.invalid/live")


@pytest.mark.skipif(not shutil.which("openssl"), reason="no openssl to make a certificate")
def test_https_needs_a_certificate_that_the_system_trusts(footage, monkeypatch):
    names = "-subj /CN=localhost -addext subjectAltName=DNS:localhost,IP:127.0.0.1"
    command = f"openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem {names}"
    subprocess.run(command.split(), check=True, capture_output=True)
    Path("both.pem").write_text(Path("key.pem").read_text() + Path("cert.pem").read_text())
    with http_camera(lambda handler: send(handler, footage, len(footage)), "both.pem") as port:
        url = f"https://localhost:{port}/live.ts"
        with pytest.raises(InputError, match="certificate is not trusted"):
            separate(url)
        assert separate(url, write="events", insecure=True)["frames_read"] == 40
        monkeypatch.setenv("SSL_CERT_FILE", os.path.abspath("cert.pem"))
        report = separate(url, write="plate")
    assert (report["status"], report["frames_read"]) == ("done", 40)
