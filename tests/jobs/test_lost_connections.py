"""How a stream ends, and how it is timed, against servers on loopback."""

import base64
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

import av
import cv2
import pytest

from slr_video import separate
from slr_video.media.reading import streams
from tests import clips
from tests.cameras import http_camera, send


def transport_stream(count=40, **options):
    return clips.write_video("live.ts", clips.frames(count), **options).read_bytes()


def chunks(handler, data, *, finish):
    handler.protocol_version = "HTTP/1.1"
    handler.send_response(200)
    handler.send_header("Transfer-Encoding", "chunked")
    handler.end_headers()
    handler.wfile.write(b"%x\r\n%b\r\n" % (len(data), data) + b"0\r\n\r\n" * finish)
    handler.close_connection = True


def test_a_tcp_camera_that_closes_is_a_loss(cli):
    data = transport_stream()

    def serve():
        with server.accept()[0] as connection:
            connection.sendall(data)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        url = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        ran = cli("separate", url, "--write", "plate", "--reconnect", "0s", "--json")
    assert (ran.status, ran.lines[0]["frames_read"]) == (3, 40)


def test_a_camera_that_closes_while_we_lag_is_a_loss():
    data, closed = transport_stream(40, rate=20), threading.Event()

    def answer(handler):
        send(handler, b"")
        for start in range(0, len(data), len(data) // 20):
            handler.wfile.write(data[start : start + len(data) // 20])
            time.sleep(0.1)
        closed.set()

    with http_camera(answer) as port:
        url, lag = f"http://127.0.0.1:{port}/live", lambda *_: closed.wait(30)
        report = separate(url, write="plate", reconnect="0s", progress=lag)
    assert (report["status"], report["frames_read"]) == ("damaged", 40)


@pytest.mark.parametrize(("finish", "status"), [(True, "done"), (False, "damaged")])
def test_a_chunked_download_must_end_with_its_last_chunk(finish, status):
    data, requests = transport_stream(), []
    with http_camera(lambda h: requests.append(h) or chunks(h, data, finish=finish)) as port:
        report = separate(f"http://127.0.0.1:{port}/a.ts", write="plate")
    assert (report["status"], report["frames_read"], len(requests)) == (status, 40, 1)


def test_a_password_reaches_the_camera_that_asks_for_it():
    data = transport_stream()

    def answer(handler):
        if handler.headers["Authorization"] == f"Basic {base64.b64encode(b'me:a/@b').decode()}":
            return chunks(handler, data, finish=False)
        handler.send_response(401)
        handler.send_header("WWW-Authenticate", 'Basic realm="camera"')
        handler.end_headers()

    with http_camera(answer) as port:
        report = separate(f"http://me:a/@b@127.0.0.1:{port}/a", write="plate")
    assert (report["status"], report["frames_read"]) == ("damaged", 40)


def test_a_camera_that_returns_with_only_sound_is_tried_again(monkeypatch):
    monkeypatch.setattr(streams, "BACK_OFF", (0.05, 0.1))
    monkeypatch.setattr(streams.VideoStream, "_is_camera", lambda *_: True)
    with av.open("sound.ts", "w") as box:
        clips.mux_tone(box, box.add_stream("aac", 8000, layout="mono"), 2)
    answers = [transport_stream(), Path("sound.ts").read_bytes(), transport_stream()]
    with http_camera(lambda h: send(h, answers.pop(0)) if answers else h.send_error(503)) as port:
        report = separate(f"http://127.0.0.1:{port}/live", write="plate", reconnect="2s")
    assert (report["status"], report["frames_read"]) == ("damaged", 80)


def test_mjpeg_is_timed_by_arrival():
    frames = list(clips.frames(25, shown=lambda t: t >= 15))

    def answer(handler):
        handler.send_response(200)
        handler.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        handler.end_headers()
        began = time.monotonic()
        for i, frame in enumerate(frames):
            time.sleep(max(began + i / 5 - time.monotonic(), 0))
            data = cv2.imencode(".jpg", frame)[1].tobytes()
            head = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(data)
            with suppress(OSError):
                handler.wfile.write(head + data + b"\r\n")

    with http_camera(answer) as port:
        report = separate(f"http://127.0.0.1:{port}/live", write="events", reconnect="0s")
    assert report["input"]["fps"] == pytest.approx(5, rel=0.2)
    assert clips.event_times(report)[0] == pytest.approx((3, 5), abs=0.6)
