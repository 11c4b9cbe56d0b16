"""The two outlier rules, and the network's weights."""

import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slr_video import iter_separated, separate
from slr_video.scene import weights
from slr_video.scene.outliers import network
from slr_video.scene.outliers.features import features
from slr_video.scene.outliers.noise import Noise
from slr_video.scene.outliers.rule import outlier_rule
from tests import clips, scenes

DETECTORS = ["network", "threshold"]


@settings(max_examples=60)
@given(
    shape=st.tuples(st.integers(8, 131), st.integers(8, 131)),
    count=st.integers(5, 12),
    grey=st.booleans(),
    deep=st.booleans(),
    brightest=st.sampled_from([0, 3, 255]),
    pan=st.sampled_from([0, 1, 7]),
    camera=st.sampled_from(["auto", "fixed", "moving"]),
    detector=st.sampled_from(DETECTORS),
)
def test_any_clip_gives_results_of_its_own_kind(
    shape, count, grey, deep, brightest, pan, camera, detector
):
    wall = cv2.resize(np.random.default_rng(0).random((45, 75, 3), np.float32), None, fx=3, fy=3)
    wall = (wall * brightest * (257 if deep else 1)).astype(np.uint16 if deep else np.uint8)
    wall = wall[..., 0] if grey else wall
    frames = [wall[: shape[0], pan * t : pan * t + shape[1]].copy() for t in range(count)]
    for t, frame in enumerate(frames):
        frame[2:6, t : t + 4] = 0
    results = list(iter_separated(frames, camera=camera, detector=detector))
    assert len(results) == count
    for background, mask in results:
        assert (background.shape, background.dtype) == (frames[0].shape, frames[0].dtype)
        assert mask.shape == shape
        assert set(np.unique(mask)) <= {0, 255}


@pytest.mark.parametrize("detector", DETECTORS)
def test_a_higher_sensitivity_finds_more(detector):
    frames = scenes.patch(20, 2, 9, count=40).frames
    areas = [
        np.sum([r.mask > 0 for r in iter_separated(frames, sensitivity=s, detector=detector)])
        for s in (0.1, 0.5, 1, 2, 10)
    ]
    assert areas == sorted(areas)
    assert areas[-1] > 2 * areas[0] + 1000


def test_the_planes_do_not_depend_on_where_in_memory_they_are_made():
    frame, background = np.random.default_rng(0).random((2, 50, 54, 3), np.float32) * 200
    noise, results, held = Noise.usual(frame), set(), []
    for shift in range(24):
        held.append(np.empty(frame[..., 0].size + 4 * shift, np.float32))
        results.add(features(frame, background, noise).tobytes())
    assert len(results) == 1


@settings(max_examples=25)
@given(seed=st.integers(0, 999), shape=st.sampled_from([(40, 56), (136, 200), (184, 320)]))
def test_scores_do_not_depend_on_which_frames_share_a_batch(seed, shape):
    rng = np.random.default_rng(seed)
    wall = cv2.blur(rng.integers(60, 200, (*shape, 3), np.uint8), (3, 3))
    frames, places = [wall.copy() for _ in range(12)], rng.random((4, 2)) * np.subtract(shape, 12)
    for t, frame in enumerate(frames):
        # Some blocks move and some stay, so that boxes are both scored and kept.
        for speed, (y, x) in enumerate(places.astype(int)):
            frame[y : y + 12, x + t * speed // 2 :][:, :12] = 10 + 70 * speed
    background = wall.astype(np.float32)
    alone, together, noise = (
        outlier_rule("network"),
        outlier_rule("network"),
        Noise.usual(background),
    )
    expected = [alone(frame, background, noise)().copy() for frame in frames]
    deferred = [together(frame, background, noise) for frame in frames]
    assert all(scores.any() for scores in expected)
    assert np.array_equal([scores() for scores in deferred], expected)


def test_small_boxes_of_several_frames_take_one_run_of_the_network(monkeypatch):
    runs, wall = [], np.full((120, 160, 3), 120, np.uint8)
    monkeypatch.setattr(network, "features", lambda *a: runs.append(a[-1]) or features(*a))
    background, rule = wall.astype(np.float32), outlier_rule("network", margin=1)
    frames = [cv2.circle(wall.copy(), (30 + 9 * t, 60), 9, (0, 0, 0), -1) for t in range(8)]
    deferred = [rule(frame, background, Noise.usual(background)) for frame in frames]
    assert all(scores()[60, 30 + 9 * t] for t, scores in enumerate(deferred))
    assert runs == [8]


@pytest.fixture
def copied_weights(monkeypatch):
    folder = Path(shutil.copytree(weights.FOLDER, "weights")).absolute()
    monkeypatch.setattr(weights, "FOLDER", folder)
    for cached in (weights.read_weights, weights.session):
        cached.cache_clear()
    yield folder
    weights.read_weights.cache_clear()


def test_the_weights_are_under_three_megabytes():
    assert sum(path.stat().st_size for path in weights.FOLDER.glob("*.onnx")) < 3_000_000


@pytest.mark.parametrize("name", ["frame", "samples", "matte"])
@pytest.mark.parametrize("fault", ["missing", "cut short", "one byte"])
def test_bad_weights_give_one_line_and_lose_nothing(copied_weights, clip, cli, fault, name):
    path = copied_weights / f"{name}.onnx"
    assert cli("separate", clip, "--detector", "threshold").status == 0
    before, data = clips.snapshot(Path("separated")), path.read_bytes()
    changed = data[:9999] + bytes([data[9999] ^ 1]) + data[10_000:]
    path.write_bytes(data[:9999] if fault == "cut short" else changed)
    if fault == "missing":
        path.unlink()
    ran = cli("separate", clip, "--overwrite")
    assert (ran.status, ran.err.count("\n")) == (1, 1)
    assert "weights" in ran.err
    assert clips.snapshot(Path("separated")) == before


def test_the_threshold_rule_needs_no_weights(copied_weights, clip):
    shutil.rmtree(copied_weights)
    found = clips.masks(separate(clip, write="masks,foreground,coco", detector="threshold"))
    assert scenes.f_measure(list(found.values()), list(map(clips.block_mask, range(24)))) > 0.85
