import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

import slr_video
from scripts import benchmark, journal, score_tracks
from scripts.draw_demo import demo_frames
from tests import clips, scenes

ROOT = Path(__file__).parents[1]


def script(name, *arguments):
    command = [sys.executable, "-m", f"scripts.{name}", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout


def test_the_demo_separates_into_its_truth():
    demo = ROOT / "sample_data" / "demo.mp4"
    assert demo.stat().st_size < 1_000_000
    report = slr_video.separate(demo, write="masks,background")
    _, backgrounds, masks = zip(*demo_frames(), strict=True)
    assert scenes.f_measure(list(clips.masks(report).values()), masks) > 0.9
    found = clips.decoded("separated/demo/background.mp4")[0]
    assert min(map(scenes.psnr, found, backgrounds)) > 32
    assert report["warnings"] == []


def test_an_experiment_resumes_past_a_half_written_line(tmp_path):
    journal.run(lambda case: case[0] * 2, [(1,), (2,)], tmp_path)
    with (tmp_path / "journal.jsonl").open("a") as file:
        file.write("\n[[3], ")
    assert journal.run(lambda case: 0, [(1,), (3,), (2,)], tmp_path) == {(1,): 2, (3,): 0, (2,): 4}
    assert journal.run(lambda case: 9, [(3,)], tmp_path) == {(3,): 0}


def test_the_papers_tables(tmp_path):
    table = script("paper_tables", "--sizes", 100, "--seeds", 1, "-o", tmp_path)
    first = next(line for line in table.splitlines() if line.startswith("| 5%"))
    assert float(first.split("|")[4].split()[0]) > 285


def test_the_papers_phase_plot(tmp_path):
    table = script("paper_phase", "--grid", 1, "--trials", 1, "-o", tmp_path)
    assert "| coherent | slr-imat | 1 | 0 |" in table
    # Each panel is one cell, white where every trial was recovered and black where none was.
    plot = clips.read_png(tmp_path / "phase.png")[..., 0]
    height, width = plot.shape
    assert plot[height // 4, width // 4] == plot[3 * height // 4, width // 4] == 255
    assert plot[:, -width // 6 :].min() == 0 < (plot == 0).mean() < 0.1


def test_the_papers_figures(tmp_path, clip):
    faces = clips.write_stills(tmp_path / "faces")
    script("paper_figures", "--video", clip.absolute(), "--faces", faces, "-o", tmp_path / "out")
    for name in ("clip", "faces"):
        # The red block is in the source's column, and not in SLR-IMAT's low-rank part beside it.
        red = cv2.inRange(clips.read_png(f"out/{name}.png"), (0, 0, 160), (60, 60, 220))
        source, low_rank = np.array_split(red, 5, axis=1)[:2]
        assert (source.mean() / 255, low_rank.max()) == (pytest.approx(0.03, abs=0.015), 0)


def test_scoring_labelled_clips(tmp_path):
    clips.write_stills("all/block/input", name="in{:06d}.png")
    clips.write_stills("all/block/groundtruth", map(clips.block_mask, range(24)), "gt{:06d}.png")
    table = script("score_clips", tmp_path / "all", "-o", tmp_path / "out")
    mean = next(line for line in table.splitlines() if line.startswith("| mean"))
    assert float(mean.split("|")[2]) == pytest.approx(1, abs=0.05)
    found = cv2.inRange(clips.read_png("out/errors.png"), (0, 110, 80), (25, 135, 110))
    assert np.array_split(found, 4, axis=1)[0].mean() / 255 == pytest.approx(0.03, abs=0.01)


def test_track_scores_count_misses_false_boxes_and_switches():
    here, there = (0, 0, 10, 10), (50, 50, 60, 60)
    truth = {frame: {1: here} for frame in range(10)}
    found = {frame: {1 + frame // 6: here} for frame in range(1, 10)} | {0: {3: there}}
    assert score_tracks.scores(truth, found) == pytest.approx((0.7, 0.5))


def test_the_benchmark_runs_every_peer(tmp_path, clip):
    sizes = "--sizes", "240p", "--frames", 30, "--rounds", 1
    table = script("benchmark", clip.absolute(), *sizes, "--work", tmp_path / "work")
    rows = {
        row[3].strip(): row[4:7] for row in (line.split("|") for line in table.splitlines()[4:])
    }
    assert list(rows) == list(benchmark.COMMANDS)
    seconds, ratio, memory = map(float, rows["masks"])
    assert ratio == pytest.approx(float(rows["MOG2 masks"][0]) / seconds, abs=0.03)
    assert 30 < memory < 1024
    assert len(clips.decoded("work/clip-240p-30.mp4")[0]) == 30
