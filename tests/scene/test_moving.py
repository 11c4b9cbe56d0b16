"""Cameras that pan, zoom or are held in the hand."""

import tracemalloc
from pathlib import Path

import cv2
import numpy as np
import pytest

from scripts.draw_demo import grain, street
from slr_video import iter_separated, separate
from slr_video.scene.background.model import NO_HINTS
from slr_video.scene.background.windows import fit_models
from slr_video.scene.settings import SceneSettings
from tests import clips, scenes
from tests.scenes import filmed

PATHS = {
    "pan": lambda t: (20 + 2.2 * t, 110, 1, 0),
    "zoom": lambda t: (120 + 0.5 * t, 70 + 0.6 * t, 1.3 - t / 140, 0),
    "hand-held": lambda t: (
        120 + 25 * np.sin(t / 9),
        110 + 9 * np.sin(t / 5),
        1,
        np.sin(t / 7) / 30,
    ),
    "in part": lambda t: (30 + 8 * np.clip(t - 40, 0, 15), 110, 1, 0),
}


@pytest.mark.parametrize("name", PATHS)
def test_a_walker_is_found_from_a_moving_camera(name):
    frames, truth = filmed(PATHS[name])
    assert scenes.f_measure([result.mask for result in iter_separated(frames)], truth) > 0.85


def panned_under(sky, bird, speed, width):
    """The masks found and the true ones, when something flies through a bare sky during a pan."""
    world = street() + 6 * grain(np.random.default_rng(0), (272, 480), 1.5)
    world[:150] = sky
    frames, truth = filmed(PATHS["pan"], 60, world=world)
    for t, (frame, mask) in enumerate(zip(frames, truth, strict=True)):
        place = np.s_[10:22, speed * t : speed * t + width]
        frame[place], mask[place] = bird, 255
    return np.array([result.mask for result in iter_separated(frames)]), np.array(truth)


def test_a_burnt_out_sky_is_scene_and_what_flies_in_it_is_found():
    masks, truth = panned_under(sky=300, bird=40, speed=3, width=24)
    assert scenes.f_measure(masks, truth) > 0.85
    assert scenes.f_measure(masks[:, :30], truth[:, :30]) > 0.85


def test_what_crosses_a_night_sky_is_found_though_the_sky_stays_put_as_a_border_does():
    masks, truth = panned_under(sky=4, bird=160, speed=4, width=12)
    assert scenes.f_measure(masks[:, :24], truth[:, :24]) > 0.85


@pytest.mark.parametrize(("speed", "weave"), [(3, 0), (1, 3), (3, 3)])
def test_things_on_a_bare_conveyor_belt_are_objects_and_no_pan(speed, weave):
    rng = np.random.default_rng(0)
    belt = 190 + weave * scenes.grain(np.random.default_rng(1), (500, 240), 2) * np.ones(3)
    belt, things = belt.astype(np.uint8), np.zeros((500, 240), np.uint8)
    for x, y, angle in rng.integers((10, 0, 0), (230, 500, 180), (70, 3)).tolist():
        cv2.ellipse(belt, (x, y), (5, 2), angle, 0, 360, [40 + angle // 3] * 3, -1)
        cv2.ellipse(things, (x, y), (5, 2), angle, 0, 360, 255, -1)
    frames, truth = ([p[speed * t :][:136] for t in range(60)] for p in (belt, things))
    assert scenes.f_measure([result.mask for result in iter_separated(frames)], truth) > 0.8


def test_a_camera_that_is_called_fixed_is_not_registered():
    path = clips.write_video("c.mp4", filmed(PATHS["pan"])[0])
    report = separate(path, write="masks", camera="fixed")
    assert not report["windows"][0]["registered"]
    assert "seems to move" in report["warnings"][0]


@pytest.mark.parametrize("name", ["pan", "zoom"])
def test_a_move_alone_makes_no_event_even_with_a_border_and_a_logo(name):
    frames = filmed(PATHS[name], walker=False)[0]
    for frame in frames:
        frame[:, :8], frame[10:20, 200:230] = 0, 255
    report = separate(clips.write_video("c.mp4", frames), write="events,masks")
    assert (report["events"], report["warnings"], report["windows"][0]["registered"]) == (
        0,
        [],
        True,
    )
    assert np.mean(list(clips.masks(report).values())) / 255 < 0.001


def test_a_subject_that_the_camera_follows_makes_an_event():
    frames = filmed(lambda t: (210 - 2 * t, 110, 1, 0))[0]
    report = separate(clips.write_video("c.mp4", frames), write="events,objects")
    assert (report["events"], report["objects"]) == (1, 1)


def test_frames_that_cannot_be_registered_are_named_and_get_the_fixed_model():
    frames, truth = filmed(PATHS["pan"])
    frames[40:50] = [np.full_like(frames[0], 128)] * 10
    report = separate(clips.write_stills("s", frames, "{:02d}.png"), write="masks")
    (first, last), masks = report["unregistered"][0], list(clips.masks(report).values())
    assert (first, last) == pytest.approx((41, 51), abs=2)
    assert any(f"frames {first} to {last}" in warning for warning in report["warnings"])
    assert not np.any(masks[40:50])
    assert scenes.f_measure(masks[55:], truth[55:]) > 0.85


def test_a_camera_that_is_called_moving_is_said_to_be_lost_if_nothing_can_be_registered():
    frames = filmed(PATHS["pan"], 12, world=np.full((272, 480, 3), 90, np.float32))[0]
    report = separate(clips.write_stills("s", frames), write="masks,panorama", camera="moving")
    assert report["unregistered"] == [[1, 12]]
    assert "lost in frames 1 to 12" in report["warnings"][0]


def test_a_long_sweep_gives_one_panorama_without_its_walker():
    rng = np.random.default_rng(1)
    world = np.hstack([street(seed) for seed in range(3)]) + 8 * grain(rng, (272, 1440), 1.5)
    frames = filmed(lambda t: (10 + 8 * t, 110, 1, 0), 140, world=world)[0]
    report = separate(clips.write_stills("s", frames), write="panorama")
    found = clips.read_png(Path(report["output"]) / "panorama.png")
    assert report["files"] == ["analysis.zip", "panorama.png"]
    assert found.shape[1] == pytest.approx(240 + 8 * 139, rel=0.04)
    for left in (250, 700, 1100):
        part = np.uint8(world[130:230, left : left + 100].clip(0, 255))
        assert cv2.matchTemplate(found, part, cv2.TM_CCOEFF_NORMED).max() > 0.9


def test_a_wide_canvas_is_fitted_in_few_bytes_for_each_pixel():
    samples = filmed(lambda t: (6 * t, 110, 1, 0), 40)[0]
    tracemalloc.start()
    try:
        _, moving = fit_models(scenes.as_frames(samples), 0, SceneSettings(), NO_HINTS)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    pixels = max(len(v.canvas.places) * v.seen.size for v in moving.canvas_models)
    assert peak < 28 * pixels


@pytest.mark.xfail(strict=True, reason="a moving camera explains these samples better")
def test_something_that_sways_before_a_fixed_camera_is_not_taken_for_the_scene():
    rng = np.random.default_rng(2)
    branch = np.float32([50, 120, 60]) + 25 * grain(rng, (136, 170), 1.5)

    def actors(t, frame, mask):
        left = round(35 + 34 * np.sin(t / 3) + 170 * (t % 30 > 22))
        width = len(frame[0, left : left + 170])
        frame[:, left : left + width], mask[:, left : left + width] = branch[:, :width], 255

    scene = scenes.film(actors=actors)
    stills = clips.write_stills("s", scene.frames, "{:03d}.png")
    told = separate(stills, output="told", write="masks", camera="fixed")
    assert scenes.f_measure(list(clips.masks(told).values()), scene.masks) > 0.89
    assert separate(stills, write="masks")["windows"][0]["registered"]
    pytest.xfail("without --camera fixed, a moving camera explains these samples better")
