import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import slr_video
from scripts import benchmark, journal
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
    assert clips.read_png(tmp_path / "phase.png").std() > 0


def test_the_papers_figures(tmp_path, clip):
    faces = clips.write_stills(tmp_path / "faces")
    script("paper_figures", "--video", clip.absolute(), "--faces", faces, "-o", tmp_path / "out")
    assert all(clips.read_png(f"out/{name}.png").std() > 0 for name in ("clip", "faces"))


def test_scoring_labelled_clips(tmp_path):
    clips.write_stills("all/block/input", name="in{:06d}.png")
    clips.write_stills("all/block/groundtruth", map(clips.block_mask, range(24)), "gt{:06d}.png")
    table = script("score_clips", tmp_path / "all", "-o", tmp_path / "out")
    mean = next(line for line in table.splitlines() if line.startswith("| mean"))
    assert float(mean.split("|")[2]) == pytest.approx(1, abs=0.05)
    assert np.ptp(clips.read_png("out/errors.png")) > 0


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
