"""Nothing leaves the machine, no token is shown, and a wrong password is tried once."""

import os
import socketserver
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from slr_video import InputError, separate
from slr_video.media.reading import streams
from slr_video.media.reading.addresses import public_name
from tests import clips
from tests.cameras import http_camera, send

TOKEN = "Zq81xK77Kd0xAb3f"
CHALLENGES = 'Basic realm="camera"', 'Digest realm="camera", nonce="abc", qop="auth"'


@pytest.mark.parametrize(
    "command",
    [
        [*clips.PROGRAM, "separate", "clip.mp4", "other.mp4"],
        [sys.executable, "-c", "import slr_video; slr_video.separate('clip.mp4')"],
    ],
    ids=["workers", "library"],
)
def test_a_run_writes_nothing_in_the_home_folder(clip, command):
    clips.write_video("other.mp4")
    (home := Path("home").absolute()).mkdir()
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("ORT_", "XDG_", "CI"))}
    subprocess.run(command, env=environment | {"HOME": str(home)}, check=True, capture_output=True)
    assert list(home.iterdir()) == []


@given(
    st.from_regex(r"[A-Za-z0-9]{8,24}|[a-z0-9]{4}(-[a-z0-9]{4}){3}", fullmatch=True),
    st.sampled_from(["{}?enableSrtp", "live/{}", "{}/stream.m3u8", "live_{}.sdp", "a#{}"]),
    st.sampled_from(["rtsps://cam:7441/", "rtsps:/cam:7441/", "cam.example:7441/"]),
)
def test_a_token_in_a_path_is_not_shown(token, path, start):
    shown = public_name(start + path.format(token))
    assert token not in shown
    assert public_name(shown) == shown


@pytest.mark.parametrize(
    "path",
    ["Streaming/Channels/101", "h264Preview_01_main", "axis-media/media.amp", "live/ch00_0.264"],
)
def test_the_usual_paths_of_cameras_are_shown(path):
    assert public_name(f"rtsp://me:secret@cam/{path}") == f"rtsp://cam/{path}"


def test_a_token_is_in_no_message_file_or_name(cli):
    data = clips.write_video("live.ts").read_bytes()
    with http_camera(lambda handler: send(handler, data, len(data))) as port:
        ran = cli("separate", f"http://127.0.0.1:{port}/{TOKEN}?enableSrtp", "--json")
    assert ran.status == 0
    assert TOKEN not in f"{ran} {clips.snapshot(Path('separated'))}"


@pytest.mark.parametrize("challenge", CHALLENGES)
@pytest.mark.parametrize("accepted", [0, 1], ids=["at first", "on reconnecting"])
def test_a_refused_password_is_not_tried_again(challenge, accepted, monkeypatch):
    monkeypatch.setattr(streams, "BACK_OFF", (0.05, 0.1))
    monkeypatch.setattr(streams.VideoStream, "_is_camera", lambda *_: True)
    data, logins = clips.write_video("live.ts").read_bytes(), []

    def answer(handler):
        if handler.headers["Authorization"]:
            logins.append(handler)
            if len(logins) <= accepted:
                return send(handler, data)
        handler.send_response(401)
        handler.send_header("WWW-Authenticate", challenge)
        handler.end_headers()

    with http_camera(answer) as port:
        try:
            said = separate(f"http://me:a@127.0.0.1:{port}/live", write="events")["warnings"]
        except InputError as error:
            said = error
    assert (len(logins), "(401)" in str(said)) == (accepted + 1, True)


@pytest.mark.parametrize("challenge", CHALLENGES)
def test_a_refused_password_is_not_tried_again_over_rtsp(challenge):
    logins = []

    class Recorder(socketserver.StreamRequestHandler):
        def handle(self):
            for line in self.rfile:
                logins.extend([line] * line.startswith(b"Authorization"))
                if line.startswith(b"CSeq"):
                    sequence = line.decode()
                if line == b"\r\n":
                    reply = f"RTSP/1.0 401 Unauthorized\r\n{sequence}WWW-Authenticate: {challenge}"
                    self.wfile.write(f"{reply}\r\n\r\n".encode())

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with pytest.raises(InputError, match="401"):
            separate(f"rtsp://me:a@127.0.0.1:{server.server_address[1]}/live")
        server.shutdown()
    assert len(logins) == 1
