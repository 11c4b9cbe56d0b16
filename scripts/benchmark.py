"""Time slr-video beside OpenCV's MOG2: whole processes, in alternation.

    python -m scripts.benchmark FOOTAGE [--sizes 240p,720p,1080p,4k] [--frames 600] [--rounds 3]
    python -m scripts.benchmark FOOTAGE --sizes 720p --frames 2300,23000 --only masks --rounds 1
    python -m scripts.benchmark FOOTAGE --sizes own --only "events,decode only,DVR-Scan"

FOOTAGE is scaled to each size, repeated to each length, and saved as H.264. `--sizes own` takes it
as it is. DVR-Scan is run if it is asked for in `--only`, and must be on the PATH.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import av
from tqdm import tqdm

from scripts.tables import markdown

SIZES = {"240p": (320, 240), "720p": (1280, 720), "1080p": (1920, 1080), "4k": (3840, 2160)}
PEER = [sys.executable, str(Path(__file__).with_name("opencv_peer.py"))]
OURS = [sys.executable, "-m", "slr_video", "separate", "--quiet"]
ON_ONE_CORE = [
    *(sys.executable, "-c"),
    "import os, sys, psutil; me = psutil.Process(); me.cpu_affinity(me.cpu_affinity()[:1]); "
    "os.execv(sys.argv[1], sys.argv[1:])",
]
FROM_A_PIPE = ["sh", "-c", 'exec "$0" -m slr_video separate -q - --write events "$2" "$3" <"$1"']
SHORT_FILES, SHORT_SECONDS = "events in short files", 30
PIPED = "events from a pipe"
# Each is followed by the input; the output folder comes last.
COMMANDS = {
    "masks": ([*OURS, "--write", "masks"], ["-o"]),
    "MOG2 masks": ([*PEER, "masks"], []),
    "default": (OURS, ["-o"]),
    "MOG2 videos": ([*PEER, "videos"], []),
    "MOG2 reduced": ([*PEER, "reduced"], []),
    "decode only": ([*PEER, "decode"], []),
    "events": ([*OURS, "--write", "events"], ["-o"]),
    SHORT_FILES: ([*OURS, "--write", "events"], ["-o"]),
    PIPED: ([*FROM_A_PIPE, sys.executable], ["-o"]),
    "one core": ([*ON_ONE_CORE, *OURS, "--write", "masks"], ["-o"]),
}
INSTALLED_APART = {
    "DVR-Scan": (["dvr-scan", "-q", "-so", "-i"], ["-d"]),
    "DVR-Scan -df 4": (["dvr-scan", "-q", "-so", "-df", "4", "-i"], ["-d"]),
}
RIVALS = {"masks": "MOG2 masks", "default": "MOG2 videos", "events": "decode only"}
RIVALS |= {SHORT_FILES: "decode only", PIPED: "events"}
RATE = 25


def make_clip(footage: Path, size: str, frames: int, folder: Path) -> Path:
    """The footage at this size, repeated to this length. Each pass is encoded once, then copied."""
    if size == "own":
        return footage
    path = folder / f"{footage.stem}-{size}-{frames}.mp4"
    if path.exists():
        return path
    once, draft = path.with_suffix(".once.mp4"), path.with_suffix(".draft.mp4")
    with av.open(str(footage)) as source, av.open(str(once), "w") as target:
        stream = target.add_stream("libx264", RATE, options={"preset": "veryfast"})
        codec = stream.codec_context
        (codec.width, codec.height), codec.pix_fmt = SIZES[size], "yuv420p"
        for number, frame in zip(range(frames), source.decode(video=0), strict=False):
            scaled = frame.reformat(*SIZES[size], "yuv420p")
            scaled.pts, scaled.time_base, scaled.pict_type = number, Fraction(1, RATE), 0
            target.mux(stream.encode(scaled))
        target.mux(stream.encode(None))
    with av.open(str(once)) as source, av.open(str(draft), "w") as target:
        copy = target.add_stream_from_template(source.streams.video[0])
        packets = [packet for packet in source.demux(video=0) if packet.size]
        length = sum(packet.duration or 0 for packet in packets)
        for number in range(frames):
            repeat, old = number // len(packets), packets[number % len(packets)]
            new = av.Packet(bytes(old))
            new.pts, new.dts = ((stamp or 0) + repeat * length for stamp in (old.pts, old.dts))
            new.time_base, new.is_keyframe, new.stream = old.time_base, old.is_keyframe, copy
            new.duration = old.duration
            target.mux(new)
    once.unlink()
    return draft.rename(path)


def remuxed(clip: Path, folder: Path, suffix: str, seconds: float) -> Path:
    """A folder with the clip's packets, in files that each start at a key frame."""
    folder.mkdir(exist_ok=True)
    options = {"segment_time": str(seconds), "reset_timestamps": "1"}
    with (
        av.open(str(clip)) as source,
        av.open(str(folder / f"%03d{suffix}"), "w", "segment", options=options) as target,
    ):
        copy = target.add_stream_from_template(source.streams.video[0])
        for packet in source.demux(video=0):
            if packet.size:
                packet.stream = copy
                target.mux(packet)
    return folder


def input_of(name: str, clip: Path, work: Path) -> Path:
    if name == SHORT_FILES:
        return remuxed(clip, work / f"{clip.stem}-short", ".mp4", SHORT_SECONDS)
    if name == PIPED:
        return remuxed(clip, work / f"{clip.stem}-piped", ".ts", 10**6) / "000.ts"
    return clip


# A child's peak memory starts from its parent's, so each command is run by a new, small process.
MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def measure(name: str, clip: Path, work: Path) -> tuple[float, float]:
    """Seconds of one whole run, and the peak MiB of its largest process."""
    before, after = (COMMANDS | INSTALLED_APART)[name]
    with tempfile.TemporaryDirectory(dir=work) as folder:
        command = [sys.executable, "-S", "-c", MEASURE, *before, str(clip), *after, folder]
        started = time.perf_counter()
        done = subprocess.run(command, stdout=subprocess.PIPE)
        seconds = time.perf_counter() - started
    if done.returncode:
        raise SystemExit(f"error: the run named {name!r} failed")
    return seconds, int(done.stdout.split()[-1]) / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("footage", type=Path)
    parser.add_argument("--sizes", default=",".join(SIZES))
    parser.add_argument("--frames", default="600")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", default=",".join(COMMANDS))
    parser.add_argument("--work", type=Path, default=Path("results/benchmark"))
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    names, rows = arguments.only.split(","), []
    for size in arguments.sizes.split(","):
        for frames in map(int, arguments.frames.split(",")):
            clip = make_clip(arguments.footage, size, frames, arguments.work)
            runs: dict[str, list[tuple[float, float]]] = {name: [] for name in names}
            inputs = {name: input_of(name, clip, arguments.work) for name in names}
            for name in tqdm(names * arguments.rounds, desc=clip.name, leave=False, disable=None):
                runs[name].append(measure(name, inputs[name], arguments.work))
            seconds = {name: statistics.median(t for t, _ in runs[name]) for name in names}
            for name in names:
                rival = seconds.get(RIVALS.get(name, ""))
                ratio = f"{rival / seconds[name]:.2f}" if rival else ""
                peak = max(memory for _, memory in runs[name])
                rows.append(
                    [
                        size,
                        "" if size == "own" else frames,
                        name,
                        f"{seconds[name]:.2f}",
                        ratio,
                        f"{peak:.0f}",
                    ]
                )
    print(f"{os.cpu_count()} cores, medians of {arguments.rounds}\n")
    print(markdown(["size", "frames", "run", "seconds", "times its peer's rate", "peak MiB"], rows))


if __name__ == "__main__":
    main()
