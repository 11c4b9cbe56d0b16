import gc
import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

from slr_video import InputError, memory, process, separate
from tests import clips

# Blocks of a frame's size, from the heap, with every other one kept.
HOLES = """
import psutil
from slr_video import iter_separated, process
from numpy import ones, zeros

process.tune_for_frames()
list(iter_separated(zeros((5, 16, 16), "u1")))
ones(20_000_000, "u1")
blocks = [ones(2_000_000, "u1") for _ in range(101)]
del blocks[:100:2]
before = psutil.Process().memory_info().rss
list(iter_separated(zeros((5, 16, 16), "u1")))
print((before - psutil.Process().memory_info().rss) // 10**6)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the holes are glibc's")
def test_memory_freed_between_live_blocks_is_given_back_before_a_fit():
    given_back = subprocess.run([sys.executable, "-c", HOLES], capture_output=True, check=True)
    assert int(given_back.stdout) > 80


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the holes are glibc's")
def test_only_a_large_process_gives_its_holes_back():
    code = """
import time, numpy, psutil
from slr_video import process
process.tune_for_frames()
size = lambda: psutil.Process().memory_info().rss // 10**6
blocks = [numpy.ones(2_000_000, "u1") for _ in range(101)]
before = size()
del blocks[:100:2]
time.sleep(10 * process.INTERVAL)
print(before - size())
large = numpy.ones(process.LARGE_PROCESS, "u1")
deadline = time.monotonic() + 20
while size() > before + large.size // 10**6 - 90 and time.monotonic() < deadline:
    time.sleep(process.INTERVAL)
print(before + large.size // 10**6 - size())
"""
    small, large = map(int, subprocess.check_output([sys.executable, "-c", code]).split())
    assert small < 10
    assert large >= 90


def test_garbage_is_collected_again_after_a_failed_import():
    with pytest.raises(ImportError), process.loading():
        assert not gc.isenabled()
        raise ImportError
    gc.unfreeze()
    assert gc.isenabled()


def test_a_limit_on_a_parent_control_group_counts(tmp_path, monkeypatch):
    (tmp_path / "a/b").mkdir(parents=True)
    (tmp_path / "a/b/memory.max").write_text("max")
    (tmp_path / "a/memory.max").write_text(str(2**27))
    (tmp_path / "own").write_text("0::/a/b\n")
    monkeypatch.setattr(memory, "GROUPS", tmp_path)
    monkeypatch.setattr(memory, "OWN_GROUPS", tmp_path / "own")
    assert memory.memory_limit() == 2**27
    with pytest.raises(InputError, match="96 x 64 video needs about"):
        separate(clips.write_video("clip.mp4"))


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is Linux's")
@pytest.mark.parametrize("mebibytes", [200, 500, 700, 850, 1000, 1200, 4000])
def test_under_ulimit_v_a_run_ends_well_or_says_why(mebibytes):
    path = clips.write_video("hd.mp4", clips.frames(12, 1280, 720), options={"preset": "ultrafast"})
    command = ["sh", "-c", f'ulimit -v {mebibytes * 1024}; exec "$@"', "sh", *clips.PROGRAM]
    ran = subprocess.run([*command, "separate", path], capture_output=True, timeout=60)
    assert ran.returncode == 0 or (mebibytes < 4000 and b"memory" in ran.stderr), ran.stderr


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the setting is glibc's")
def test_dasks_trim_threshold_does_not_make_every_frame_fault_its_memory_in():
    code = """
import resource, numpy
from slr_video import process
process.tune_for_frames()
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
for _ in range(200):
    numpy.ones(1_000_000, "u1")
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""
    env = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    assert int(subprocess.check_output([sys.executable, "-c", code], env=env)) < 2000


def test_the_library_leaves_its_host_alone(clip):
    code = """
import ctypes, signal, threading, cv2, numpy, threadpoolctl, slr_video
from concurrent.futures import ThreadPoolExecutor
from tests.cameras import http_camera, send
def state():
    threads = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()][:1]
    return threads, cv2.getNumThreads(), threading.active_count()
threadpoolctl.threadpool_limits(2), cv2.setNumThreads(2)
before, signal.signal = state(), None
with ThreadPoolExecutor(2) as pool:
    list(pool.map(lambda name: slr_video.separate("clip.mp4", output=name, jobs=1), "ab"))
assert (state(), slr_video.process._is_tuned) == (before, False)
data = open("live.ts", "rb").read()
with http_camera(lambda handler: send(handler, data, len(data))) as port:
    slr_video.separate(f"http://127.0.0.1:{port}/live", write="events")
"""
    clips.write_video("live.ts")
    root = str(Path(__file__).parents[1])
    subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | {"PYTHONPATH": root})
