"""One file in pieces: the same results from any number of workers, and after any interruption."""

import json
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slr_video import separate
from slr_video.jobs.analysis import analyse, frames, pipeline, plan, schedule
from slr_video.jobs.analysis.stats import RunStats
from slr_video.media.reading import decoding
from slr_video.media.reading.source import Timeline
from slr_video.scene.background.windows import sample_positions
from slr_video.scene.objects.tracker import Tracker
from tests import clips, scenes

COUNT = 600
WRITE = "masks,events,background,foreground,plate,preview"
KINDS = {
    "b-frames.mp4": {"options": {"g": "50"}},
    "open-gop.ts": {"options": {"g": "50", "x264-params": "open-gop=1:scenecut=0"}},
    "variable.mkv": {
        "options": {"g": "40"},
        "times": np.cumsum([0, *[40, 130, 70] * 200]).tolist(),
    },
    "mjpeg.avi": {"codec": "mjpeg", "pix_fmt": "yuvj420p"},
    "refresh.mp4": {"options": {"g": "50", "intra-refresh": "1", "bf": "0"}},
    "raw.h264": {"options": {"g": "50"}},
}


def long_clip(name="b-frames.mp4"):
    return clips.write_video(name, clips.frames(COUNT, shown=lambda t: t % 200 > 30), **KINDS[name])


def results(folder):
    files = clips.snapshot(next(Path(folder).glob("[!.]*")))
    report = json.loads(files.pop("report.json"))
    return files, {key: report[key] for key in report.keys() - {"timings", "output"}}


@pytest.mark.parametrize("name", KINDS)
def test_any_number_of_workers_and_either_decoder_give_the_same_files(name):
    path = long_clip(name)
    report = separate(path, output="one", write=WRITE, jobs=1, window=400)
    command = "separate", path, "-o", "two", "--write", WRITE, "--window", "400"
    assert clips.start(*command).wait(120) == 0
    assert results("one") == results("two")
    assert (report["status"], report["events"], len(report["windows"])) == ("done", 3, 2)
    masks = list(clips.masks(report).values())
    found = [scenes.f_measure(masks[t], clips.block_mask(t)) for t in range(COUNT) if t % 200 > 30]
    assert min(found) > 0.7
    times = clips.decoded(Path(report["output"]) / "background.mp4")[1]
    period = 1000 / report["input"]["fps"]
    expected = np.array(KINDS[name].get("times", period * np.arange(COUNT))[:COUNT]) / 1000
    assert period == 100 or name in ("variable.mkv", "raw.h264")
    assert times == pytest.approx(expected, abs=0.001)


def test_large_frames_are_held_one_at_a_time_and_give_the_same_files(monkeypatch):
    path, real, ahead, decoded = long_clip(), RunStats.add, [], []
    separate(path, output="batched", write=WRITE, jobs=1, end=200)

    def to_frame(lazy, grid, real=frames.to_frame):
        decoded.append(lazy.position)
        return real(lazy, grid)

    def add(outputs, window, separation):
        ahead.append(decoded[-1] - separation.frame.position)
        return real(outputs, window, separation)

    monkeypatch.setattr(frames, "BATCH_BYTES", clips.WIDTH * clips.HEIGHT)
    monkeypatch.setattr(pipeline, "HELD_BYTES", 8 * clips.WIDTH * clips.HEIGHT)
    monkeypatch.setattr(frames, "to_frame", to_frame)
    monkeypatch.setattr(RunStats, "add", add)
    separate(path, output="single", write=WRITE, jobs=1, end=200)
    assert results("single") == results("batched")
    # Only the temporal filter looks ahead.
    assert max(ahead) == 2


def test_large_frames_go_in_long_batches_if_no_output_needs_their_pictures(monkeypatch):
    pictures, sizes = clips.frames(40, 1280, 720), []
    path = clips.write_video("hd.mp4", pictures, options={"preset": "ultrafast"})

    def separations(*arguments, batch_size, real=analyse.separations, **rest):
        sizes.append(batch_size)
        return real(*arguments, batch_size=batch_size, **rest)

    monkeypatch.setattr(analyse, "separations", separations)
    alone = separate(path, output="alone", write="tracks,objects", jobs=1)
    beside = separate(path, output="beside", write="tracks,objects,masks", jobs=1)
    assert sizes[0] > 3 * sizes[1]
    assert clips.table(alone, "objects") == clips.table(beside, "objects") != []


@pytest.mark.parametrize("name", list(KINDS)[:4])
def test_start_seeks_and_numbers_stay_exact(name, monkeypatch):
    path, real, decoded = long_clip(name), decoding.decode, []
    monkeypatch.setattr(decoding, "decode", lambda *a: (decoded.append(1) or f for f in real(*a)))
    masks = clips.masks(separate(path, write="masks", start=561))
    assert list(masks) == [f"{number:06d}" for number in range(561, COUNT + 1)]
    assert (
        scenes.f_measure(list(masks.values()), [clips.block_mask(t) for t in range(560, 600)]) > 0.8
    )
    assert len(decoded) < 200


def test_damage_is_named_alike_by_any_number_of_workers():
    path = long_clip()
    data = bytearray(path.read_bytes())
    for index in (130, 176, 420):
        offset, _ = clips.packet_spans(path)[index]
        data[offset : offset + 8] = b"\xff" * 8
    path.write_bytes(data)
    report = separate(path, output="one", write=WRITE, jobs=1)
    assert clips.start("separate", path, "-o", "two", "--write", WRITE).wait(120) == 3
    assert results("one") == results("two")
    assert report["frames_read"] + report["frames_lost"] == COUNT
    assert report["frames_lost"] >= 3


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_keeps_its_finished_pieces(number):
    path = clips.write_video("c.mp4", list(clips.frames()) * 40, options={"g": "24"})
    process = clips.start("separate", path, "--write", WRITE, "--window", "240")
    done = clips.wait_for(lambda: list(Path("separated").glob(".c.partial/.pieces/*/done.json")))
    os.killpg(process.pid, number)
    process.communicate(timeout=60)
    mask = f"masks/{int(done[0].parent.name):06d}.png"
    written = Path("separated/.c.partial", mask).stat().st_mtime_ns
    separate(path, write=WRITE, window=240)
    assert Path("separated/c", mask).stat().st_mtime_ns == written
    separate(path, write=WRITE, output="fresh", window=240)
    assert (results("separated"), os.listdir("separated")) == (results("fresh"), ["c"])


def test_objects_are_tracked_while_later_pieces_wait_and_as_from_the_stored_analysis(monkeypatch):
    path, order, piece, add = long_clip(), [], schedule.separate_piece, Tracker.add
    monkeypatch.setattr(schedule, "separate_piece", lambda *a: order.append("piece") or piece(*a))
    monkeypatch.setattr(Tracker, "add", lambda *a: order.append("frame") or add(*a))
    separate(path, output="meanwhile", write="events,tracks", jobs=1)
    assert "piece" in order[order.index("frame") :]
    assert order.count("frame") == COUNT
    shutil.copytree("meanwhile", "stored")
    separate(path, output="stored", write="events,tracks", overwrite=True, jobs=1)
    assert results("stored")[0] == results("meanwhile")[0]
    assert order.count("frame") == 2 * COUNT


def test_pieces_made_with_other_options_are_not_used():
    def stop(done, total):
        if done > 400:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        separate(path := long_clip(), write="masks", jobs=1, progress=stop, ignore="0,0,96,50")
    assert list(Path("separated").glob(".*/.pieces/*/done.json"))
    masks = list(clips.masks(separate(path, write="masks")).values())
    assert all(masks[t].any() for t in range(COUNT) if t % 200 > 30)


@given(st.integers(5, 9000), st.integers(1, 400), st.integers(5, 3000))
def test_pieces_cover_every_frame_once_and_samples_lie_in_reach(count, gop, length):
    every, keys = np.arange(1, count + 1), np.arange(1, count + 1, gop)
    stretches = plan.stretches(Timeline(1, every / 25, every, keys, keys), length)
    pieces = [piece for stretch in stretches for piece in stretch.pieces]
    assert [n for first, last in pieces for n in range(first, last + 1)] == every.tolist()
    for s in (stretches[0], stretches[-1]):
        earlier, own = sample_positions(s.around.first, s.first, s.last, s.around.keys, 1000)
        assert 5 <= len(set(earlier + own)) <= 64
        assert all(s.around.first <= n < s.first for n in earlier)
        assert s.first <= own[0] <= own[-1] <= s.last


def test_a_short_file_with_rare_key_frames_gives_two_workers_equal_shares():
    every, keys = np.arange(1, 601), np.array([1, 251, 501])
    (stretch,) = plan.stretches(Timeline(1, every / 25, every, keys, keys), 3000)
    assert (259, 300) in stretch.pieces
    assert sum(last - first + 1 for first, last in stretch.pieces if last <= 300) == 300
