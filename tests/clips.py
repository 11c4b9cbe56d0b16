"""Small files for tests to read, and ways to read back what the product wrote."""

import csv
import json
import os
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

from scripts.draw_demo import grain

WIDTH, HEIGHT, RATE = 96, 64, 10
# Left to themselves, the older encoders pick a quality that no recorder would.
FINE = {"mjpeg": {"qmax": "4"}, "mpeg2video": {"qmax": "4"}}
PROGRAM = [sys.executable, "-m", "slr_video"]


def block_mask(t, width=WIDTH, height=HEIGHT):
    mask = np.zeros((height, width), np.uint8)
    x = 4 + (3 * t) % (width - 24)
    mask[24:40, x : x + 14] = 255
    return mask


def frames(count=24, width=WIDTH, height=HEIGHT, *, shown=lambda t: True, seed=0):
    """A red block that crosses a textured wall."""
    rng = np.random.default_rng(seed)
    wall = np.float32([170, 150, 120]) + 14 * grain(rng, (height, width), 2)
    for t in range(count):
        frame = wall + rng.normal(0, 1, wall.shape)
        if shown(t):
            frame[block_mask(t, width, height) > 0] = 20, 20, 190
        yield np.clip(frame, 0, 255).astype(np.uint8)


def write_video(
    path,
    pictures=None,
    *,
    codec="libx264",
    pix_fmt="yuv420p",
    format=None,
    times=None,
    rate=RATE,
    options=None,
    container_options=None,
    prepare=None,
    finish=None,
    reformat=None,
):
    """`times` are in milliseconds; `prepare(container, stream)` may add streams or metadata.

    `finish(container)` fills those streams.
    """
    path = Path(path)
    pictures = list(frames() if pictures is None else pictures)
    options = FINE.get(codec, {}) | (options or {})
    if codec == "libx264":
        # With AVX-512, x264 would give another file each time.
        options["x264-params"] = f"cpu-independent=1:{options.get('x264-params', '')}".rstrip(":")
    with (
        path.open("w+b") as file,
        av.open(file, "w", format or _format(path), options=container_options or {}) as container,
    ):
        stream = container.add_stream(codec, rate, options=options)
        stream.codec_context.height, stream.codec_context.width = pictures[0].shape[:2]
        stream.codec_context.pix_fmt, stream.codec_context.thread_count = pix_fmt, 1
        time_base = Fraction(1, 1000 if times else rate)
        stream.codec_context.time_base = time_base
        if prepare:
            prepare(container, stream)
        for index, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(
                picture, "gray16le" if picture.ndim == 2 else "bgr24"
            )
            frame = frame.reformat(format=pix_fmt, **reformat or {})
            frame.pts, frame.time_base = times[index] if times else index, time_base
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
        if finish:
            finish(container)
    return path


def mux_tone(container, stream, seconds, loud=(0, 1)):
    """Silence, with a tone between two times."""
    rate = stream.codec_context.sample_rate
    t = np.arange(seconds * rate) / rate
    wave = np.int16(20_000 * np.sin(2000 * t) * ((t >= loud[0]) & (t < loud[1])))
    for i in range(0, len(wave), rate // 10):
        frame = av.AudioFrame.from_ndarray(wave[None, i : i + rate // 10], "s16", "mono")
        frame.sample_rate, frame.pts = rate, i
        container.mux(stream.encode(frame))
    container.mux(stream.encode(None))


def _format(path):
    suffix = path.suffix[1:].lower()
    return {"mkv": "matroska", "ts": "mpegts", "mpg": "mpeg"}.get(suffix, suffix)


def write_stills(folder, pictures=None, name="frame_{}.png"):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for number, picture in enumerate(frames() if pictures is None else pictures, 1):
        path = folder / name.format(number)
        path.write_bytes(cv2.imencode(path.suffix.lower(), picture)[1].tobytes())
    return folder


def read_png(path, flags=cv2.IMREAD_UNCHANGED):
    return cv2.imdecode(np.frombuffer(Path(path).read_bytes(), np.uint8), flags)


def masks(report):
    """A result's masks by name."""
    folder = Path(report["output"] if isinstance(report, dict) else report) / "masks"
    return {path.stem: read_png(path) for path in sorted(folder.iterdir())}


def report(folder):
    return json.loads((Path(folder) / "report.json").read_text())


def table(report, name="events"):
    with (Path(report["output"]) / f"{name}.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def event_times(report):
    return [(float(row["start_seconds"]), float(row["end_seconds"])) for row in table(report)]


def decoded(path, layout="bgr24"):
    """A video's pictures, and their times."""
    with av.open(str(path)) as container:
        found = list(container.decode(video=0))
    return [f.to_ndarray(format=layout) for f in found], [f.time for f in found]


def packet_spans(path):
    with av.open(str(path)) as container:
        return [(p.pos, p.size) for p in container.demux(video=0) if p.size]


def snapshot(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def start(*arguments, **options):
    """The real program, in a process group of its own."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "start_new_session": True}
    return subprocess.Popen([*PROGRAM, *map(os.fspath, arguments)], **streams | options)


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result
