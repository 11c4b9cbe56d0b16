"""Measure `slr-video watch` against cameras on loopback, and the Subtractor beside MOG2.

    python -m scripts.benchmark_watch QUIET BUSY [--cameras 6] [--only cameras,memory,subtractor]

QUIET is footage in which nothing happens after `--quiet-from` seconds, and BUSY has things moving
all through. Both are made 1080p H.264 at 15 frames a second and 4 Mbit/s, and repeated. A drawn
figure walks into the first quiet camera at known times, which gives the delay of the start lines.
"""

import argparse
import http.server
import json
import pickle
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import islice
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import av
import cv2
import psutil

import slr_video
from scripts.tables import markdown
from slr_video.arrays import Array

SIZE, RATE, SECONDS = (1920, 1080), 15, 80
ENCODER = {"preset": "veryfast", "b": "4M", "maxrate": "4M", "bufsize": "8M", "g": "30", "bf": "0"}
# The figure comes at these seconds, and walks for so long at so many pixels a second.
VISITS, VISIT_SECONDS, PACE = (20, 32, 44, 56, 68), 5, 200
# The memory's run is of an hour of footage, sent at this speed, with a drop-out after each pass.
HOUR, FAST = 3600, 5.0

# A transport stream, as the bytes of each frame.
Chunks = list[bytes]


def pictures(footage: Path, start: float, size: tuple[int, int]) -> Iterator[Array]:
    """At RATE, from `start` on, again and again."""
    while True:
        with av.open(str(footage)) as source:
            source.seek(int(start * av.time_base))
            due = start
            for frame in source.decode(video=0):
                if (frame.time or 0) >= due:
                    due += 1 / RATE
                    yield frame.to_ndarray(width=size[0], height=size[1], format="bgr24")


def with_visits(frames: Iterator[Array]) -> Iterator[Array]:
    for number, picture in enumerate(frames):
        for walked in (number / RATE - start for start in VISITS):
            if 0 <= walked < VISIT_SECONDS:
                x = round(PACE * walked) - 50
                cv2.ellipse(picture, (x, 700), (55, 170), 0, 0, 360, (20, 20, 20), cv2.FILLED)
        yield picture


def encoded(frames: Iterator[Array], kept: Path) -> Chunks:
    if kept.exists():
        return list(pickle.loads(kept.read_bytes()))
    chunks = [bytearray()]
    sink: Any = SimpleNamespace(write=lambda data: chunks[-1].extend(data))
    with av.open(sink, "w", "mpegts", options={"flush_packets": "1"}) as target:
        stream = target.add_stream("libx264", RATE, options=dict(ENCODER))
        stream.width, stream.height = SIZE
        for number, picture in enumerate(islice(frames, RATE * SECONDS)):
            frame = av.VideoFrame.from_ndarray(picture, "bgr24")
            frame.pts, frame.time_base = number, Fraction(1, RATE)
            for packet in stream.encode(frame):
                target.mux(packet)
                chunks.append(bytearray())
    kept.parent.mkdir(parents=True, exist_ok=True)
    kept.write_bytes(pickle.dumps(chunks))
    return list(map(bytes, chunks))


@contextmanager
def camera(chunks: Chunks, speed: float = 1.0) -> Iterator[tuple[str, list[float]]]:
    """Gives its URL, and the times at which connections began. Each gets one pass."""
    began: list[float] = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.send_response(200)
            self.end_headers()
            began.append(start := time.time())
            with suppress(OSError):
                for number, chunk in enumerate(chunks):
                    time.sleep(max(start + number / RATE / speed - time.time(), 0))
                    self.wfile.write(chunk)

        def log_message(self, format: str, *arguments: Any) -> None:
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/", began
        server.shutdown()


@contextmanager
def watching(urls: dict[str, str]) -> Iterator[tuple[psutil.Process, Iterator[dict[str, Any]]]]:
    with tempfile.TemporaryDirectory() as folder:
        cameras = [f"{name}={url}" for name, url in urls.items()]
        command = [sys.executable, "-m", "slr_video", "watch", "-q", "-o", folder, *cameras]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
            assert child.stdout
            yield psutil.Process(child.pid), map(json.loads, child.stdout)
            child.terminate()
            child.communicate()


def megabytes(process: psutil.Process) -> float:
    return float(process.memory_info().rss / 2**20)


def carry(visited: Chunks, quiet: Chunks, busy: Chunks, count: int) -> list[list[Any]]:
    with camera(visited) as (first, began), camera(quiet) as (other, _), camera(busy) as (road, _):
        urls = {"visited": first, "busy": road} | {f"quiet{i}": other for i in range(count - 2)}
        with watching(urls) as (process, lines):
            heard = []
            for line in lines:
                heard.append((time.time() - began[0] if began else 0, line))
                if line["type"] == "offline":
                    break
            family = [process, *process.children()]
            cores = sum(sum(member.cpu_times()[:2]) for member in family) / heard[-1][0]
            largest = max(map(megabytes, family))
    starts = [(seconds, line["camera"]) for seconds, line in heard if line["type"] == "start"]
    own = [seconds for seconds, name in starts if name == "visited"]
    delays = [min((s - visit for s in own if s > visit), default=float("inf")) for visit in VISITS]
    return [
        ["cameras", count],
        ["cores used, with their start", f"{cores:.2f}"],
        ["cameras that could not keep up", sum(line["type"] == "slow" for _, line in heard)],
        ["delays of the start lines, s", ", ".join(f"{delay:.1f}" for delay in delays)],
        ["events on the quiet cameras", sum(name.startswith("quiet") for _, name in starts)],
        ["largest process, MiB", f"{largest:.0f}"],
    ]


def memory(visited: Chunks) -> list[list[Any]]:
    sizes, events = list[tuple[float, float]](), 0
    with camera(visited, FAST) as (url, _), watching({"visited": url}) as (process, lines):
        for line in lines:
            events += line["type"] == "end"
            if line["type"] == "offline":
                sizes.append((megabytes(process.children()[0]), megabytes(process)))
            if len(sizes) * SECONDS >= HOUR:
                break
    quarter = len(sizes) // 4
    rows: list[list[Any]] = [["drop-outs and events in the hour", f"{len(sizes)}, {events}"]]
    for name, column in zip(("camera", "parent"), zip(*sizes, strict=True), strict=True):
        medians = (statistics.median(column[i * quarter :][:quarter]) for i in range(4))
        rows.append([f"{name}'s MiB, by quarter", ", ".join(f"{size:.0f}" for size in medians)])
    return rows


def subtractors(footage: Path, start: float) -> list[list[Any]]:
    frames = list(islice(pictures(footage, start, (1280, 720)), 300))
    makers: dict[str, Callable[[], Any]] = {
        "Subtractor": lambda: slr_video.Subtractor(fps=RATE),
        "MOG2": cv2.createBackgroundSubtractorMOG2,
    }
    rows = []
    for name, make in makers.items():
        subtractor, times = make(), []
        for frame in frames * 4:
            began = time.perf_counter()
            subtractor.apply(frame)
            times.append(1000 * (time.perf_counter() - began))
        text = f"{statistics.mean(times):.1f}, {max(times[1:]):.0f}"
        rows.append([f"{name} on {footage.name}: mean and longest ms at 720p", text])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("quiet", type=Path)
    parser.add_argument("busy", type=Path)
    parser.add_argument("--quiet-from", type=float, default=0)
    parser.add_argument("--cameras", type=int, default=6)
    parser.add_argument("--only", default="cameras,memory,subtractor")
    parser.add_argument("--work", type=Path, default=Path("results/benchmark"))
    arguments = parser.parse_args()
    work = arguments.work / f"{arguments.quiet.stem}-{arguments.quiet_from:g}-{arguments.busy.stem}"
    only, quiet, rows = arguments.only.split(","), (arguments.quiet, arguments.quiet_from), []
    if "subtractor" in only:
        rows += subtractors(*quiet) + subtractors(arguments.busy, 0)
    if "cameras" in only or "memory" in only:
        visited = encoded(with_visits(pictures(*quiet, SIZE)), work / "visited")
    if "cameras" in only:
        empty = encoded(pictures(*quiet, SIZE), work / "quiet")
        busy = encoded(pictures(arguments.busy, 0, SIZE), work / "busy")
        rows += carry(visited, empty, busy, arguments.cameras)
    if "memory" in only:
        rows += memory(visited)
    print(markdown(["measure", "value"], rows))


if __name__ == "__main__":
    main()
