"""What a stream leaves when it ends, is killed or is run again, and the times that it gives."""

import json
import subprocess
import time
from datetime import datetime
from pathlib import Path

import pytest

from slr_video import separate
from slr_video.media.reading.arrival_clock import ArrivalClock
from tests import clips
from tests.cameras import http_camera, send


def footage(count=40, **options):
    pictures = clips.frames(count, **options)
    return clips.write_video("live.ts", pictures, options={"bf": "0"}).read_bytes()


def test_each_run_of_a_stream_has_its_own_folder():
    data = footage()
    with http_camera(lambda handler: send(handler, data, len(data))) as port:
        reports = [separate(f"http://127.0.0.1:{port}/live", write="events") for _ in range(3)]
    assert len({report["output"] for report in reports}) == 3
    assert all(clips.report(report["output"])["events"] == 1 for report in reports)


def test_a_stream_that_ends_leaves_ordinary_videos():
    write = "background,overlay,cutout-video"
    clips.start("separate", "-", "--write", write, stdin=subprocess.PIPE).communicate(footage())
    for name in ("background.mp4", "overlay.mp4", "cutout.mov"):
        data = (path := Path("separated/stdin", name)).read_bytes()
        assert (b"moof" in data, data.index(b"moov") < data.index(b"mdat")) == (False, True)
        assert clips.decoded(path)[1] == pytest.approx([t / 10 for t in range(40)])


def test_a_killed_stream_leaves_a_whole_data_set():
    images = Path("separated/stdin/coco/images")
    command = "separate", "-", "--write", "coco", "--window", "20"
    with clips.start(*command, stdin=subprocess.PIPE) as process:
        process.stdin.write(footage(200))
        process.stdin.flush()
        clips.wait_for(lambda: len(list(images.glob("*.jpg"))) > 3)
        time.sleep(1)
        process.kill()
    coco = json.loads((images.parent / "annotations.json").read_text())
    assert {image["file_name"] for image in coco["images"]} == {p.name for p in images.iterdir()}
    assert {found["attributes"]["track_id"] for found in coco["annotations"]} >= {1}


def test_a_slow_download_that_is_complete_is_fetched_once():
    data, requests = footage(20), []

    def answer(handler):
        requests.append(handler)
        handler.protocol_version = "HTTP/1.1"
        handler.send_response(200)
        handler.send_header("Transfer-Encoding", "chunked")
        handler.end_headers()
        for start in range(0, len(data), size := len(data) // 10 + 1):
            part = data[start : start + size]
            handler.wfile.write(b"%x\r\n%b\r\n" % (len(part), part))
            time.sleep(0.25)
        handler.wfile.write(b"0\r\n\r\n")

    with http_camera(answer) as port:
        report = separate(f"http://127.0.0.1:{port}/a.ts", write="events", reconnect="2s")
    assert (report["status"], report["frames_read"], len(requests)) == ("done", 20, 1)


def test_the_clock_catches_up_after_a_sender_pauses():
    pictures = clips.frames(220, shown=lambda t: t >= 205)
    path = clips.write_video("live.ts", pictures, rate=50, options={"bf": "0"})
    data, starts = path.read_bytes(), [start for start, _ in clips.packet_spans(path)]
    with http_camera(lambda handler: _paused(handler, data, starts, sent)) as port:
        sent = []
        url = f"http://127.0.0.1:{port}/live"
        report = separate(url, write="events", reconnect="0s", min_duration="0.1s")
    start = datetime.fromisoformat(clips.table(report)[0]["start_time"])
    assert start.timestamp() == pytest.approx(sent[205], abs=1)


def _paused(handler, data, starts, sent):
    """At 50 frames a second, but for a pause that the timestamps do not show."""
    send(handler, b"")
    began = time.time()
    for index, (start, end) in enumerate(zip([0, *starts[1:]], [*starts[1:], None], strict=True)):
        time.sleep(max(began + index / 50 + 3 * (index >= 180) - time.time(), 0))
        handler.wfile.write(data[start:end])
        sent.append(time.time())


@pytest.mark.parametrize(("held_up", "arrivals"), [(False, [0, 1, 6, 6, 6, 6, 6]), (True, [0, 9])])
def test_a_stall_or_our_own_slowness_does_not_move_the_clock(held_up, arrivals):
    clock = ArrivalClock()
    for seconds, arrived in enumerate(arrivals):
        clock.note(seconds, arrived, 0, held_up=held_up)
    origins = [mark.instant - mark.seconds for mark in clock.marks]
    assert origins == pytest.approx([origins[0]] * len(origins), abs=0.01)
