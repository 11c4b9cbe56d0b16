"""Whole scenes, through the public function. Each step is shown to matter, by switching it off."""

from itertools import product

import cv2
import numpy as np
import pytest

from scripts.ablation import located
from scripts.draw_demo import draw_figure, grain
from slr_video import InputError, iter_separated
from slr_video.scene.background.backdrop import plate
from slr_video.scene.background.empty import known_empty
from tests import clips, scenes


def separated(scene, **options):
    return list(iter_separated(scene.frames, **{"window": 1000} | options))


def score(scene, **options):
    return scenes.f_measure([result.mask for result in separated(scene, **options)], scene.masks)


def median_scene(samples, white, *_, **__):
    median = np.median(samples, axis=0)
    return known_empty(np.concatenate([median[None], samples[1:]]), white)


def jitter():
    return scenes.shaken(scenes.film(), np.random.default_rng(0).normal(0, 3, (90, 2)))


@pytest.mark.parametrize(
    ("make", "least", "step", "off"),
    [
        (scenes.lingering, 0.93, "model.find_empty", median_scene),
        (lambda: scenes.in_grey(scenes.lingering()), 0.9, "model.find_empty", median_scene),
        (lambda: scenes.patch(20, 0.4, -70), 0.9, "model.find_empty", median_scene),
        (jitter, 0.9, "shake_estimator.SMALLEST_SHIFT", 1e9),
    ],
    ids=["lingering", "grey", "slow", "shake"],
)
def test_a_hazard_is_met_by_its_step(make, least, step, off, monkeypatch):
    scene = make()
    with_step = score(scene)
    monkeypatch.setattr(located(step), off)
    assert score(scene) < least <= with_step


@pytest.mark.parametrize(
    ("make", "least"),
    [
        (scenes.shadowed, 0.9),
        (lambda: scenes.patch(20, 2, 14), 0.85),
        (lambda: scenes.patch(4, 2, -70), 0.8),
        (lambda: scenes.in_grey(scenes.water()), 0.75),
    ],
    ids=["shadow", "faint", "tiny", "grey-water"],
)
def test_a_hazard_is_met_by_the_network(make, least):
    assert score(make()) >= least


@pytest.mark.parametrize(
    ("make", "floor", "aim"),
    [
        (scenes.gusts, 0.85, 0.93),
        (lambda: scenes.gusts(reach=45, seed=1), 0.69, 0.85),
        (scenes.busy_road, 0.75, 0.9),
    ],
    ids=["gusts", "gale", "dense traffic"],
)
def test_a_known_failure_gets_no_worse(make, floor, aim):
    """As in docs/model.md. One that reaches its aim is no failure any more."""
    assert floor <= score(make()) < aim
    pytest.xfail("below its aim")


def test_a_local_flash_hides_nobody():
    assert score(scenes.film(camera=scenes.LIGHTS["local flash"])) >= 0.93


@pytest.mark.parametrize(
    "make",
    [
        scenes.water,
        scenes.rain,
        lambda: scenes.film(noise=12),
    ],
)
def test_objects_stand_out_from_unrest(make):
    assert score(make()) >= 0.9


@pytest.mark.parametrize("light", scenes.LIGHTS)
def test_light_goes_to_the_background(light):
    scene = scenes.film(actors=scenes.nobody, camera=scenes.LIGHTS[light])
    results = separated(scene)
    assert max(result.mask.mean() / 255 for result in results) <= 0.005
    assert (
        np.median(
            [scenes.psnr(r.background, b) for r, b in zip(results, scene.backgrounds, strict=True)]
        )
        > 38
    )


@pytest.mark.parametrize(("wall", "block", "size"), [(128, 30, 60), (220, 255, 20), (0, 255, 20)])
def test_a_plain_block_on_a_bare_wall_is_neither_light_nor_shake(wall, block, size):
    def actors(t, frame, mask):
        where = np.s_[30 : 30 + size, 5 + 3 * t // 2 : 5 + 3 * t // 2 + size]
        frame[where], mask[where] = block, 255

    bare = np.full((120, 160, 3), wall, np.float32)
    assert score(scenes.film(60, scene=lambda t: bare, actors=actors)) > 0.9


@pytest.mark.parametrize("change", [-17, 14])
def test_a_faint_plain_thing_that_passes_over_texture_leaves_no_ghost(change):
    frames = list(clips.frames(70, 640, 360, shown=lambda t: False))
    for first, t in product((0, 33, 64), range(6)):
        patch = frames[first + t][100:140, 200 + 20 * t : 240 + 20 * t]
        patch[:] = patch.mean(axis=(0, 1)) + change
    path = clips.write_video("a.mp4", frames, options={"preset": "ultrafast"})
    video = cv2.VideoCapture(str(path))
    frames = [video.read()[1] for _ in frames]
    found = plate(scenes.model_of([frames[round(t)] for t in np.linspace(0, 69, 64)]))
    assert np.abs(found.astype(int) - frames[20]).max() <= 12


def test_a_lingering_figure_is_not_in_the_plate():
    scene = scenes.lingering()
    truth, median = scene.backgrounds[0], np.median(scene.frames, axis=0)
    found = plate(scenes.model_of(scene.frames[::2]))
    assert scenes.psnr(found, truth) > max(scenes.psnr(median, truth) + 3, 45)


def test_the_background_is_the_solvers_low_rank_part():
    scene = scenes.film(60, camera=scenes.LIGHTS["lamp"])
    model = scenes.model_of(scene.frames)
    assert len(model.low_rank.basis) >= 2
    solved = np.tensordot(model.low_rank.coefficients, model.low_rank.basis, 1)
    shown = [
        cv2.resize(r.background, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
        for r in separated(scene)
    ]
    assert np.abs(solved - shown).mean() < 0.7


def test_nothing_jumps_between_windows():
    def pauses(t, frame, mask):
        if t >= 25:
            draw_figure(frame, mask, 90 + 5 * max(t - 85, 0), 120, 70, scenes.BLUE)

    scene = scenes.film(120, actors=pauses, camera=scenes.LIGHTS["drift"])
    results = separated(scene, window=40)
    steps = np.abs(np.diff([result.background.astype(int) for result in results], axis=0))
    assert steps.mean(axis=(1, 2, 3)).max() < 2
    assert min(scenes.f_measure(results[t].mask, scene.masks[t]) for t in range(25, 100)) > 0.9


def test_a_lasting_change_is_learnt():
    before, after = scenes.empty_street(), scenes.empty_street()
    after[100:125, 60:110] = scenes.RED
    scene = scenes.film(150, scene=lambda t: before if t < 20 else after, actors=scenes.nobody)
    results = separated(scene, window=30)
    assert results[25].mask[100:125, 60:110].mean() > 240
    assert not any(result.mask.any() for result in results[-30:])


def test_a_new_view_is_learnt_at_once_as_a_second_component():
    views = scenes.empty_street(), scenes.empty_street(3)[::-1]
    scene = scenes.film(scene=lambda t: views[t > 50])

    def worst_background(**options):
        backgrounds = (result.background for result in separated(scene, camera="fixed", **options))
        return min(map(scenes.psnr, backgrounds, scene.backgrounds))

    assert score(scene) > 0.93
    assert worst_background(max_rank=1) < 25 < 40 < worst_background()


@pytest.mark.parametrize(
    ("offsets", "moves"),
    [
        ([(0.4 * t, 0) for t in range(45)], True),
        ([(9 * t, 2 * t) for t in range(45)], True),
        (np.random.default_rng(0).normal(0, 2.5, (45, 2)).cumsum(axis=0), True),
        (np.random.default_rng(0).normal(0, 2.5, (45, 2)), False),
        (np.zeros((45, 2)), False),
    ],
    ids=["slow pan", "fast pan", "hand-held", "shake", "still"],
)
def test_a_moving_camera_is_noticed(offsets, moves):
    scene = scenes.shaken(scenes.film(45), offsets)
    assert scenes.model_of(scene.frames).camera_moves == moves


def test_a_figure_12_pixels_wide_at_1080p_has_a_true_outline():
    rng = np.random.default_rng(0)
    wall = np.uint8(np.clip([150, 160, 170] + 10 * grain(rng, (1080, 1920), 3), 0, 255))
    frames, truth = [], np.zeros((12, 1080, 1920), np.uint8)
    for t in range(12):
        where = np.s_[501:533, 301 + 37 * t : 313 + 37 * t]
        frames.append(wall.copy())
        frames[t][where], truth[t][where] = (70, 60, 60), 255
    results = list(iter_separated(frames))
    assert min(scenes.f_measure(r.mask, mask) for r, mask in zip(results, truth, strict=True)) > 0.9
    assert scenes.psnr(results[5].background, wall) > 50


def test_sensitivity_trades_faint_objects():
    scene = scenes.patch(20, 2, 14)
    assert score(scene, sensitivity=0.5) < 0.1 < 0.85 < score(scene, sensitivity=1.5)


def test_ialm_separates_too():
    assert score(scenes.film(40), method="ialm") > 0.9


@pytest.mark.parametrize(
    "convert",
    [
        lambda f: f[..., 1],
        lambda f: f[..., 1:2],
        lambda f: f.astype(np.uint16) * 16,
        lambda f: f[..., 1].astype(np.uint16) * 4 + 30000,
        lambda f: f / 255,
    ],
)
def test_frames_of_any_kind_come_back_in_kind(convert):
    scene = scenes.film(40)
    frames = [convert(frame) for frame in scene.frames]
    backgrounds, masks = zip(*iter_separated(iter(frames)), strict=True)
    assert (backgrounds[0].shape, backgrounds[0].dtype) == (frames[0].shape, frames[0].dtype)
    truth = convert(scene.backgrounds[0]).astype(float)
    assert np.abs(backgrounds[20] - truth).mean() < 0.01 * np.ptp(truth)
    assert scenes.f_measure(masks, scene.masks) > 0.85


def test_results_come_after_one_window_even_from_a_reused_buffer():
    scene, taken = scenes.film(60), []

    def camera():
        buffer = np.empty_like(scene.frames[0])
        for frame in scene.frames:
            buffer[:] = frame
            taken.append(1)
            yield buffer

    results = iter_separated(camera(), window=30)
    masks = [next(results).mask]
    assert len(taken) == 30
    assert scenes.f_measure(masks + [result.mask for result in results], scene.masks) > 0.9


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([], "too few"),
        (np.zeros((4, 16, 16), np.uint8), "too few"),
        ([np.zeros((16, 16), np.uint8), np.zeros((16, 17), np.uint8)], "frame 2"),
        (np.zeros((9, 16, 16, 5), np.uint8), "height, width"),
        (np.full((9, 16, 16), 3.0), "from 0 to 1"),
        (np.zeros((9, 16, 16), np.int64), "int64"),
    ],
)
def test_bad_frames(frames, cause):
    with pytest.raises(InputError, match=cause):
        list(iter_separated(frames))
