import gc
import weakref

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slr_video import iter_separated
from slr_video.outputs.preview import BARS, MOMENTS, Preview
from slr_video.scene.background.light import measure_light
from slr_video.scene.background.matching import Matcher
from slr_video.scene.background.model import NO_HINTS
from slr_video.scene.background.windows import SAMPLES, fit_windows
from slr_video.scene.camera import shake
from slr_video.scene.camera.levels import Levels
from slr_video.scene.camera.pictures import grey, halve, pad
from slr_video.scene.camera.shake_estimator import ShakeEstimator
from slr_video.scene.camera.shots import find_shots
from slr_video.scene.foreground.matte import network_alpha
from slr_video.scene.foreground.threshold_matte import threshold_alpha
from slr_video.scene.objects.events import EventBuilder
from slr_video.scene.outliers.noise import Noise
from slr_video.scene.scoring import Score, score_frame
from slr_video.scene.settings import SceneSettings
from tests import clips, scenes

STREET = scenes.empty_street()


def test_the_shake_estimator_finds_a_shift_to_a_tenth_of_a_pixel():
    motion = np.array([[1, 0, 6.4], [0, 1, -2.7]])
    estimator = ShakeEstimator(grey(STREET))
    centre = [120, 68, 1]
    found = estimator.motion_in(shake.to_frame(STREET, motion), Levels())
    assert found @ centre == pytest.approx(motion @ centre, abs=0.1)
    assert estimator.motion_in(STREET * 0.7, Levels()) is None


@pytest.mark.parametrize("degrees", [0.5, -1.5, *range(-8, -2), *range(3, 9)])
def test_the_shake_estimator_follows_a_roll_out_to_the_corners(degrees):
    height, width = STREET.shape[:2]
    motion = cv2.getRotationMatrix2D((width / 2, height / 2), degrees, 1)
    motion[:, 2] += 5, -3
    found = ShakeEstimator(grey(STREET)).motion_in(shake.to_frame(STREET, motion), Levels())
    corners = [[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]]
    assert found @ corners == pytest.approx(motion @ corners, abs=0.5)


@pytest.mark.parametrize("blurred", ["frame", "reference"])
def test_the_shake_estimator_follows_a_jolt_that_blurs_the_picture(blurred):
    motion = np.array([[1, 0, -11.0], [0, 1, -14.0]])
    pictures = {"reference": STREET, "frame": shake.to_frame(STREET, motion)}
    pictures[blurred] = cv2.blur(pictures[blurred], (3, 9))
    found = ShakeEstimator(grey(pictures["reference"])).motion_in(pictures["frame"], Levels())
    assert found @ [120, 68, 1] == pytest.approx(motion @ [120, 68, 1], abs=0.5)


@pytest.mark.parametrize("shade", [30, 220])
@pytest.mark.parametrize("bus", [np.s_[30:, :170], np.s_[40:120, 40:200], np.s_[50:, :150]])
def test_the_shake_estimator_follows_a_jolt_behind_a_bus(bus, shade):
    motion = np.array([[1, 0, 7.0], [0, 1, -9.0]])
    estimator = ShakeEstimator(grey(STREET))
    still, shaken = STREET.copy(), shake.to_frame(STREET, motion)
    paint = shade + 15 * scenes.grain(np.random.default_rng(0), still[bus].shape[:2], 1.5)
    still[bus] = shaken[bus] = paint
    found = estimator.motion_in(shaken, Levels())
    assert found @ [120, 68, 1] == pytest.approx(motion @ [120, 68, 1], abs=0.5)
    assert estimator.motion_in(still, Levels()) is None


def test_light_is_measured_past_an_object():
    scene = halve(STREET)
    lit = scene * np.float32([0.8, 0.7, 0.6]) + 10
    covered = lit.copy()
    covered[:, 40:80] = 30
    assert np.abs(measure_light(scene, covered, 255).on(scene) - lit).mean() < 3
    assert measure_light(scene, scene + 1, 255) is None


CHANGES = scenes.LIGHTS | {
    "turned": lambda t, p: np.roll(p, (30, 90), (0, 1)) * 0.8 if t > 45 else p,
    "lights out": lambda t, p: p / 12 if t > 45 else p,
}


@pytest.mark.parametrize(
    ("change", "starts"),
    [("turned", [0, 46]), *((name, [0]) for name in ("infrared", "lights out", "drift", "flash"))],
)
def test_shots_are_cut_only_at_lasting_changes_of_the_view(change, starts):
    frames = scenes.film(camera=CHANGES[change]).frames
    shots = find_shots(np.array([halve(frame, 2) for frame in frames], np.float32))
    assert [shot.start for shot in shots] == starts


def test_noise_allows_the_colours_that_a_pixel_swings_between():
    swing, other = np.float32([40, 30, 10]), np.float32([10, 30, 40])
    ones = np.ones((8, 8, 1), np.float32)
    residuals = [(ones * swing * sign, np.ones((8, 8), np.uint8)) for sign in (1, -1) * 10]
    usual, unusual = (Noise.of(residuals, (8, 8)).distance(ones * c) for c in (swing, other))
    assert usual.max() < 2 < 6 < unusual.min()


def test_windows_hold_few_frames_however_long_the_clip():
    frame, alive, peak = next(clips.frames()), [], 0

    def fetch():
        (copy,) = scenes.as_frames([frame])
        alive.append(weakref.ref(copy))
        return copy

    ranges = []
    for window in fit_windows(((n, fetch) for n in range(1, 10_001)), SceneSettings(), NO_HINTS):
        gc.collect()
        peak = max(peak, sum(reference() is not None for reference in alive))
        ranges.append((window.first, window.last))
    assert ranges == [(1, 3000), (3001, 6000), (6001, 9000), (9001, 10_000)]
    assert peak == SAMPLES
    assert len(alive) < 1500


def events(pattern, min_duration=0, merge_gap=0):
    builder, found = EventBuilder(min_duration, merge_gap), []
    for i, mark in enumerate(pattern):
        found += builder.close_before(i / 10)
        if mark == "#":
            builder.extend(i + 1, i / 10, (i + 1) / 10, 4, (0, 0, 2, 2))
    found += builder.close_before(np.inf)
    return [(e.first_frame, e.last_frame, round(e.end, 6)) for e in found]


def test_events_merge_and_are_dropped_as_asked():
    assert events("##..#...###") == [(1, 2, 0.2), (5, 5, 0.5), (9, 11, 1.1)]
    assert events("##..#...###", merge_gap=0.2) == [(1, 5, 0.5), (9, 11, 1.1)]
    assert events("##..#...###", min_duration=0.3) == [(9, 11, 1.1)]


def test_the_preview_keeps_the_busiest_frame_in_fixed_memory():
    preview = Preview(1.0)
    for t in range(10_000):
        picture = np.full((8, 16, 3), (0, 0, 255 * (t == 7777)), np.uint8)
        preview.add(t / 25, 0.5 if t == 7777 else 0.01, lambda picture=picture: [picture] * 3)
    assert len(preview._moments) <= MOMENTS
    assert len(preview._bars) <= BARS
    assert cv2.inRange(preview.picture(), (0, 0, 255), (0, 0, 255)).mean() > 50


@pytest.mark.parametrize("height", [48, 240, 1080])
@pytest.mark.parametrize(("aspect", "shown"), [(1.0, (400, 300)), (1.5, (400, 200))])
def test_the_preview_shows_any_size_of_picture_in_its_true_shape(height, aspect, shown):
    preview = Preview(aspect)
    red = np.full((height, height * 4 // 3, 3), (0, 0, 255), np.uint8)
    preview.add(0, 0.5, lambda: [red, red * 0, red * 0])
    assert cv2.boundingRect(cv2.inRange(preview.picture(), (0, 0, 255), (0, 0, 255)))[2:] == shown


def test_scoring_follows_cdnet():
    truth = np.array([[255, 255, 255, 0, 50, 85, 170, 0]], np.uint8)
    score = score_frame(np.array([[1, 1, 0, 1, 1, 1, 1, 0]], bool), truth)
    assert score == Score(1, 2, 2, 1, 1)
    assert (score.precision, score.recall, score.f_measure) == pytest.approx((1 / 2, 2 / 3, 4 / 7))
    assert Score().f_measure is None


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from([2, 4, 8, 16]), st.integers(1, 70), st.integers(1, 70), st.integers(0, 9))
def test_an_outline_is_redrawn_to_the_source_pixel(factor, height, width, seed):
    height, width, rng = height + 8 * factor, width + 8 * factor, np.random.default_rng(seed)
    shape = -(-height // factor) + 1, -(-width // factor) + 1
    top, left = (rng.integers(side - 6 * factor) for side in (height, width))
    truth = np.zeros((height, width), np.uint8)
    truth[top:, left : left + 5 * factor] = 255
    padded = pad(truth, (shape[0] * factor, shape[1] * factor))
    cover = cv2.resize(padded, shape[::-1], interpolation=cv2.INTER_AREA)
    mask, wall = cv2.compare(cover, 127, cv2.CMP_GT), np.full((height, width, 3), 60, np.uint8)
    frame = wall + truth[..., None] // 2
    assert scenes.f_measure(threshold_alpha(frame, wall, mask, factor), truth) > 0.97
    alpha = network_alpha(frame, wall, mask, mask, np.full_like(mask, 255), factor)
    # It may differ only in the pixels on either side of the true edge.
    edge = cv2.morphologyEx(truth, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) > 0
    assert scenes.f_measure((alpha > 127) & ~edge, (truth > 0) & ~edge) > 0.99


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_an_outline_is_true_at_the_padded_side_of_an_odd_picture(dtype):
    ground = np.random.default_rng(0).integers(40, 90, (723, 1283, 3))
    truth = np.zeros((10, 723, 1283), np.uint8)
    for t, mask in enumerate(truth):
        mask[689:, 1262 - 43 * t : 1283 - 43 * t] = 255
    frames = ((ground + truth[..., None] // 2) * (np.iinfo(dtype).max // 255)).astype(dtype)
    assert scenes.f_measure([found.mask for found in iter_separated(frames)], truth) > 0.97


def test_frames_share_a_backdrop_only_while_the_light_holds():
    frames = scenes.film(40, actors=scenes.nobody).frames
    matcher = Matcher(scenes.model_of(frames))
    frame = matcher.model.grid.shrink(frames[0])
    rows = np.linspace(0, 1, len(frame))[:, None, None]
    shaded, moved = ((frame * (0.6 + 0.4 * ramp)).astype(np.uint8) for ramp in (rows, 1 - rows))
    first = matcher.match(shaded)
    assert first.light
    assert matcher.match(shaded) is first
    assert np.abs(matcher.match(moved).working - moved).mean() < 4
