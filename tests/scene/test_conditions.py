"""Changing light, night and weather, on drawn scenes."""

import numpy as np
import pytest

from scripts.ablation import located
from slr_video import iter_separated
from slr_video.scene.background.backdrop import plate
from tests import scenes, weather

CAMERAS = (
    *("headlights", "cloud_shadows", "sun_and_shade", "lamp_in_view", "rolling_bands", "dusk"),
    *("infrared_rain", "spider_web", "focus_hunts", "dim"),
)


def masks(scene, **options):
    return np.array([result.mask for result in iter_separated(scene.frames, **options)])


def score(scene, **options):
    return scenes.f_measure(masks(scene, **options), scene.masks)


def filmed(name, **options):
    return scenes.film(camera=getattr(weather, name)(), **options)


@pytest.mark.parametrize("name", CAMERAS)
def test_the_walker_is_found_and_little_else(name):
    scene = filmed(name, noise=0.5)
    found = masks(scene)
    assert scenes.f_measure(found, scene.masks) > 0.88
    assert (found > np.array(scene.masks)).mean(axis=(1, 2)).max() < 0.02


@pytest.mark.parametrize("name", CAMERAS)
def test_an_empty_street_stays_empty(name):
    shares = masks(filmed(name, actors=scenes.nobody)).mean(axis=(1, 2)) / 255
    assert np.count_nonzero(shares > 0.001) <= 2


def test_rain_is_met_by_the_temporal_filter(monkeypatch):
    scene = filmed("infrared_rain")
    with_step = score(scene)
    monkeypatch.setattr(located("temporal_filter.DARK_SHARE"), 0.0)
    assert score(scene) < 0.88 < with_step


def test_the_road_that_a_car_lights_is_not_foreground():
    assert score(weather.lit_road()) > 0.88


@pytest.mark.parametrize(
    ("name", "step", "off", "least"),
    [("lamp_in_view", "edged_light.LEFT", 0.0, 20), ("rolling_bands", "light.LEAST_PROOF", 1e9, 5)],
)
def test_an_empty_street_is_marked_without_the_step_for_its_light(
    name, step, off, least, monkeypatch
):
    scene = filmed(name, actors=scenes.nobody)
    assert not masks(scene).any()
    monkeypatch.setattr(located(step), off)
    assert masks(scene).any(axis=(1, 2)).sum() > least


def test_someone_who_stands_through_a_change_to_infrared_stays_foreground():
    scene = scenes.lingering(stays=2, camera=weather.dusk())
    empty = scenes.film(100, actors=scenes.nobody, camera=weather.dusk())
    scene.frames[:30] = empty.frames[:30]
    assert scenes.f_measure(masks(scene)[60:], scene.masks[60:]) > 0.85


def wrong_share_of_plate(scene):
    found, truth = plate(scenes.model_of(scene.frames)), scenes.empty_street()
    truth *= np.median(found / truth, axis=(0, 1))
    return (np.abs(found - truth).max(axis=2) > 30).mean()


@pytest.mark.parametrize("figures", [1, 25])
def test_a_time_lapse_keeps_its_figures_whatever_rate_it_claims(figures):
    scene = weather.time_lapse(figures)
    assert score(scene) > 0.88
    assert wrong_share_of_plate(scene) < 0.005


def test_a_dense_crowd_leaves_little_in_the_plate():
    assert wrong_share_of_plate(weather.time_lapse(40)) < 0.008


@pytest.mark.parametrize(("fps", "speed"), [(25, 7), (1.5, None)])
def test_a_small_pale_thing_is_kept_if_it_flies_straight_or_frames_are_far_apart(fps, speed):
    places = np.random.default_rng(0).integers(5, 220, 30)

    def actors(t, frame, mask):
        x = 5 + speed * t if speed else places[t]
        frame[110:116, x : x + 6], mask[110:116, x : x + 6] = 255, 255

    assert score(scenes.film(30, actors=actors), fps=fps) > 0.8


@pytest.mark.parametrize("arrives", [True, False])
@pytest.mark.parametrize("textured", [False, True])
@pytest.mark.parametrize(
    ("colour", "size"), [((40, 40, 160), (40, 16)), ((45, 60, 75), (11, 6)), ((200,) * 3, (25, 14))]
)
def test_what_rests_for_nine_tenths_is_not_the_scene(colour, size, textured, arrives):
    scene = weather.resting(colour, size, arrives, textured)
    found = plate(scenes.model_of(scene.frames[::2]))
    assert np.abs(found.astype(int) - scene.backgrounds[0]).max() < 20
