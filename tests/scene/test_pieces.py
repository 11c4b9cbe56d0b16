import gc
import weakref

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from slr_video.scene.background.noise import Noise, dot, planes
from slr_video.scene.background.palette import Palette
from slr_video.scene.foreground.shading import Shading

from slr_video import iter_separated
from slr_video.outputs.preview import BARS, MOMENTS, Preview
from slr_video.scene.background.light import measure_light
from slr_video.scene.background.matching import Matcher
from slr_video.scene.background.model import fit_model
from slr_video.scene.background.windows import SAMPLES, fit_windows
from slr_video.scene.camera import shake
from slr_video.scene.camera.grid import enlarge, grey, halve, pad, stretch
from slr_video.scene.camera.shake_estimator import ShakeEstimator
from slr_video.scene.camera.shots import find_shots
from slr_video.scene.camera.tiles import Tiles
from slr_video.scene.foreground import blobs
from slr_video.scene.objects.events import EventFinder
from slr_video.scene.scoring import Score, score_frame
from slr_video.scene.settings import SceneSettings
from slr_video.solver.settings import SolverSettings
from tests import clips, scenes

STREET = scenes.empty_street()


def test_the_tracker_finds_a_shift_to_a_tenth_of_a_pixel():
    motion = np.array([[1, 0, 6.4], [0, 1, -2.7]])
    tracker = ShakeEstimator(grey(STREET))
    centre = [120, 68, 1]
    found = tracker.motion(grey(shake.to_frame(STREET, motion)))
    assert found @ centre == pytest.approx(motion @ centre, abs=0.1)
    assert tracker.motion(grey(STREET) * 0.7) is None


@pytest.mark.parametrize("degrees", [0.5, -1.5, *range(-8, -2), *range(3, 9)])
def test_the_tracker_follows_a_roll_out_to_the_corners(degrees):
    height, width = STREET.shape[:2]
    motion = cv2.getRotationMatrix2D((width / 2, height / 2), degrees, 1)
    motion[:, 2] += 5, -3
    found = ShakeEstimator(grey(STREET)).motion(grey(shake.to_frame(STREET, motion)))
    corners = [[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]]
    assert found @ corners == pytest.approx(motion @ corners, abs=0.5)


def test_light_is_measured_past_an_object():
    scene = halve(STREET)
    lit = scene * np.float32([0.8, 0.7, 0.6]) + 10
    covered = lit.copy()
    covered[:, 40:80] = 30
    assert np.abs(measure_light(scene, covered, 255).on(scene) - lit).mean() < 3
    assert measure_light(scene, scene + 1, 255) is None


@pytest.mark.parametrize(
    ("light", "starts"), [("infrared", [0, 46]), ("drift", [0]), ("flash", [0])]
)
def test_shots_are_cut_only_at_lasting_changes(light, starts):
    frames = scenes.film(camera=scenes.LIGHTS[light]).frames
    shots = find_shots(np.array([halve(frame, 2) for frame in frames], np.float32))
    assert [shot.start for shot in shots] == starts


def test_noise_allows_the_colours_that_a_pixel_swings_between():
    swing, other = np.float32([40, 30, 10]), np.float32([10, 30, 40])
    ones = np.ones((8, 8, 1), np.float32)
    noise = Noise(
        [(ones * swing * sign, np.ones((8, 8), np.uint8)) for sign in (1, -1) * 10], STREET[:8, :8]
    )
    usual, unusual = (noise.whiten(planes(ones * change)) for change in (swing, other))
    assert dot(usual, usual).max() < 2**2 < 6**2 < dot(unusual, unusual).min()


def test_shading_excuses_darkening_but_not_a_new_colour():
    background = [np.full((4, 4), value, np.float32) for value in (50, 5, -5)]
    shading, everywhere = Shading(background), np.s_[:, :]
    darker, brighter = ([plane * share for plane in background] for share in (-0.15, 0.15))
    tinted = [plane * share for plane, share in zip(background, (0, 1, 1), strict=True)]
    lengths = [
        shading.distance(r, dot(r, r), None, everywhere).max() for r in (darker, brighter, tinted)
    ]
    assert lengths[0] < 3 < 4.5 < lengths[1] < 7 < lengths[2]


def test_the_palette_knows_colours_only_nearby():
    plate = np.full((32, 128, 3), 120, np.float32)
    plate[:8, :8] = scenes.RED
    new = Palette(plate, np.ones((32, 128), bool)).is_new(np.full_like(plate, scenes.RED))
    assert not new[:, :24].any()
    assert new[:, 48:].all()


def test_the_palette_looks_only_where_it_is_asked_to():
    random = np.random.default_rng(0)
    picture, where = random.uniform(0, 255, STREET.shape).astype("f4"), grey(STREET) > 100
    palette = Palette(STREET, np.ones_like(where))
    new = palette.is_new(picture)
    assert (new & where).any()
    assert (new & ~where).any()
    assert np.array_equal(palette.is_new(picture, where), new & where)


def test_a_faint_blob_counts_beside_a_clear_one_but_not_as_its_fringe():
    distance, clear = np.zeros((2, 60, 80), np.uint8)
    distance[8:42, 8:42] = distance[10:30, 44:47] = 0.9 * blobs.UNIT
    distance[10:40, 10:40], clear[10:40, 10:40] = 3 * blobs.UNIT, 255
    mask = blobs.faint_objects(distance, clear.copy(), np.ones_like(distance))
    assert mask[11:29, 44:47].all()
    assert np.array_equal(mask[:, :44], clear[:, :44])


def test_a_small_blob_needs_seeds_and_small_holes_are_filled():
    distance = np.zeros((40, 80), np.uint8)
    distance[5:35, 5:35] = distance[5:17, 45:57] = 1.3 * blobs.UNIT
    distance[8:14, 8:14], distance[20:25, 20:25] = 3 * blobs.UNIT, 0
    mask = blobs.made_whole(blobs.clear_objects(distance, np.ones_like(distance)))
    assert mask[7:33, 7:33].all()
    assert not mask[:, 40:].any()


@settings(max_examples=20)
@given(st.integers(8, 70), st.integers(8, 70), st.integers(5, 12), st.sampled_from([0, 1, 3, 255]))
def test_any_small_clip_gives_results_of_its_size(height, width, count, brightest):
    frames = np.random.default_rng(0).integers(
        0, brightest + 1, (count, height, width, 3), np.uint8
    )
    results = list(iter_separated(frames))
    assert [(r.background.shape, r.mask.shape) for r in results] == [
        (f.shape, f.shape[:2]) for f in frames
    ]
    assert all(set(np.unique(r.mask)) <= {0, 255} for r in results)


def test_windows_hold_few_frames_however_long_the_clip():
    frame, alive, peak = next(clips.frames()), [], 0

    def fetch():
        copy = frame.copy()
        alive.append(weakref.ref(copy))
        return copy

    ranges = []
    for window in fit_windows(((n, fetch) for n in range(1, 10_001)), SceneSettings()):
        gc.collect()
        peak = max(peak, sum(reference() is not None for reference in alive))
        ranges.append((window.first, window.last))
    assert ranges == [(1, 3000), (3001, 6000), (6001, 9000), (9001, 10_000)]
    assert peak == SAMPLES
    assert len(alive) < 1500


def events(pattern, **options):
    finder = EventFinder(**{"min_area": 1, "min_duration": 0, "merge_gap": 0} | options)
    masks = [np.full((2, 2), 255 * (mark == "#"), np.uint8) for mark in pattern]
    found = [
        finder.add(i + 1, i / 10, cv2.countNonZero(mask), (0, 0, 2, 2))
        for i, mask in enumerate(masks)
    ]
    found.append(finder.finish(len(pattern) / 10))
    return [(e.first_frame, e.last_frame, round(e.end, 6)) for e in found if e]


def test_events_merge_and_are_dropped_as_asked():
    assert events("##..#...###") == [(1, 2, 0.2), (5, 5, 0.5), (9, 11, 1.1)]
    assert events("##..#...###", merge_gap=0.2) == [(1, 5, 0.5), (9, 11, 1.1)]
    assert events("##..#...###", min_duration=0.3) == [(9, 11, 1.1)]
    assert events("##..#...###", min_area=5) == []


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


def test_a_dim_blob_counts_if_it_is_large_and_the_scene_is_calm():
    distance = np.zeros((80, 120), np.uint8)
    distance[10:50, 10:30] = distance[10:18, 60:68] = 1.3 * blobs.UNIT
    found = blobs.clear_objects(distance, np.ones_like(distance))
    assert (found[11:49, 11:29].all(), found[:, 50:].any()) == (True, False)
    assert not blobs.clear_objects(distance, np.zeros_like(distance)).any()


def test_a_thread_is_dropped_only_where_the_scene_is_restless():
    distance = np.zeros((80, 120), np.uint8)
    cv2.line(distance, (5, 10), (110, 30), 200, 2)
    distance[50:70, 20:40] = 200
    restless, calm = np.zeros_like(distance), np.ones_like(distance)
    assert blobs.clear_objects(distance, calm)[:40].any()
    found = blobs.clear_objects(distance, restless)
    assert found[51:69, 21:39].all()
    assert not found[:40].any()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from([2, 4, 8, 16]), st.integers(1, 70), st.integers(1, 70), st.integers(0, 9))
def test_tiles_are_the_squares_of_the_whole_picture(factor, height, width, seed):
    rng = np.random.default_rng(seed)
    source = rng.integers(0, 2**16, (height, width, 3), np.uint16)
    shape = -(-height // factor) + 1, -(-width // factor) + 1
    where, plane = rng.random(shape) < 0.5, rng.integers(0, 256, shape, np.uint8)
    where[0, 0] = True
    tiles, size = Tiles(where, factor), (shape[0] * factor, shape[1] * factor)

    def squares(picture):
        split = picture.reshape(shape[0], factor, shape[1], factor, -1).swapaxes(1, 2)
        return split[where].reshape(tiles.count, factor**2, -1)

    assert (tiles.of(source) == squares(pad(source, size))).all()
    assert (
        np.abs(tiles.stretched(plane) - squares(stretch(plane, size))[..., 0].astype(int)).max() < 2
    )
    marked = np.zeros(size, np.uint8)
    tiles.put(marked, np.full((tiles.count, factor**2), 1, np.uint8))
    assert (marked == enlarge(where.view(np.uint8), factor)).all()


def test_frames_share_a_backdrop_only_while_the_light_holds():
    frames = scenes.film(40, actors=scenes.nobody).frames
    matcher = Matcher(fit_model(frames, SolverSettings()))
    frame = matcher.model.grid.shrink(frames[0])
    rows = np.linspace(0, 1, len(frame))[:, None, None]
    shaded, moved = ((frame * (0.6 + 0.4 * ramp)).astype(np.uint8) for ramp in (rows, 1 - rows))
    first = matcher.match(shaded)
    assert first.light
    assert matcher.match(shaded) is first
    assert np.abs(matcher.match(moved).working - moved).mean() < 4
