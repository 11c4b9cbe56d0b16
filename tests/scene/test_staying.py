"""Subjects that stay or creep, a given picture of the scene, and a view that is blocked."""

import cv2
import numpy as np
import pytest

from scripts.draw_demo import draw_figure, grain, street
from slr_video import iter_separated, separate
from tests import clips, scenes


def swaying(count=80):
    """A figure shifts its weight in one place, from the first frame to the last."""

    def actors(t, frame, mask):
        shown, covered = np.zeros_like(frame), np.zeros_like(mask)
        draw_figure(shown, covered, 120, 128, 100, scenes.BLUE)
        lean = cv2.getRotationMatrix2D((120, 128), 2.5 * np.sin(t / 7), 1)
        shown, covered = (cv2.warpAffine(p, lean, mask.shape[::-1]) for p in (shown, covered))
        frame += shown - frame * (covered[..., None] / 255)
        mask[covered > 127] = 255

    return scenes.film(count, actors=actors)


def masks_of(report):
    found = clips.masks(report)
    return [found[f"frame_{number}"] for number in range(1, len(found) + 1)]


def test_someone_who_never_leaves_is_foreground_and_not_in_the_plate(cli):
    scene = swaying()
    ran = cli("separate", clips.write_stills("a", scene.frames), "--write", "masks,plate")
    always = np.min(scene.masks, axis=0) > 0
    plate, report = clips.read_png("separated/a/background.png"), clips.report("separated/a")
    assert scenes.f_measure(masks_of(report), scene.masks) > 0.88
    to_scene, to_figure = (
        cv2.absdiff(plate, picture)[always].mean()
        for picture in (scene.backgrounds[0], scene.frames[0])
    )
    assert to_scene < to_figure / 2
    assert report["never_seen_share"] == pytest.approx(always.mean(), rel=0.4)
    assert "--background" in ran.err


def test_a_given_background_leaves_nothing_unseen():
    scene = swaying()
    cv2.imwrite("empty.png", scene.backgrounds[0])
    report = separate(clips.write_stills("a", scene.frames), write="masks", background="empty.png")
    assert (report["never_seen_share"], report["warnings"]) == (0, [])
    assert scenes.f_measure(masks_of(report), scene.masks) > 0.95


def test_scene_that_shows_only_briefly_is_in_the_plate():
    def actors(t, frame, mask):
        draw_figure(frame, mask, 90 + 25 * max(t - 58, 0), 120, 70, scenes.BLUE)

    scene = scenes.film(64, actors=actors)
    report = separate(clips.write_stills("a", scene.frames), write="plate")
    plate = clips.read_png("separated/a/background.png")
    assert cv2.absdiff(plate, scene.backgrounds[0]).max() < 15
    assert report["never_seen_share"] == 0


def test_a_stream_learns_the_scene_once_the_subject_leaves():
    stays, gone = swaying(80), scenes.film(80, actors=scenes.nobody)
    results = list(iter_separated(stays.frames + gone.frames, window=40))
    assert scenes.f_measure([result.mask for result in results[:80]], stays.masks) > 0.85
    assert not any(result.mask.any() for result in results[80:])


@pytest.mark.parametrize("speed", [0.5, 1.0])
def test_a_creeping_object_makes_one_event(speed):
    def actors(t, frame, mask):
        shown = np.zeros_like(frame)
        shown[95:115, 60:90] = scenes.RED
        shown[99:105, 66:84] = 230
        move = np.array([[1, 0, speed * t / 5], [0, 1, 0]])
        shown, alpha = (
            cv2.warpAffine(p, move, mask.shape[::-1]) for p in (shown, 1.0 * (shown > 0))
        )
        frame += shown - frame * alpha

    path = clips.write_video("a.mp4", scenes.film(200, actors=actors).frames, rate=5)
    ((start, end),) = clips.event_times(separate(path, write="events"))
    assert (start < 6, end) == (True, 40)


def test_a_background_of_another_scene_is_not_used():
    scene = scenes.film(40)
    cv2.imwrite("other.png", np.uint8(128 + 40 * grain(np.random.default_rng(1), (136, 240), 4)))
    report = separate(clips.write_stills("a", scene.frames), write="masks", background="other.png")
    assert scenes.f_measure(masks_of(report), scene.masks) > 0.9
    assert "--background does not match" in report["warnings"][0]


@pytest.mark.parametrize(
    "path",
    [lambda t: (130, 90, 1, 0), lambda t: (100 + t, 90 + 4 * np.sin(t / 9), 1, t / 3000)],
    ids=["moved between", "hand-held"],
)
def test_a_background_from_another_position_is_lined_up(path):
    world = street() + 6 * grain(np.random.default_rng(0), (272, 480), 1.5)
    with_statue, statue = world.copy(), np.zeros(world.shape[:2], np.uint8)
    draw_figure(with_statue, statue, 250, 200, 60, scenes.RED)
    frames = scenes.filmed(path, 60, walker=False, world=with_statue)[0]
    truth = np.array(scenes.filmed(path, 60, walker=False, world=cv2.merge([statue * 1.0] * 3))[0])
    cv2.imwrite("empty.png", np.uint8(world[82:218, 104:344].clip(0, 255)))
    report = separate(clips.write_stills("a", frames), write="masks", background="empty.png")
    assert report["warnings"] == []
    assert scenes.f_measure(masks_of(report), truth[..., 0] > 127) > 0.85


@pytest.mark.parametrize("cover", [(4, 4, 4), (70, 90, 150)], ids=["cap", "hand"])
def test_a_covered_lens_is_an_event(cover):
    def camera(t, picture):
        return np.broadcast_to(np.float32(cover), picture.shape) if 40 <= t < 90 else picture

    frames = scenes.film(120, actors=scenes.nobody, camera=camera).frames
    report = separate(clips.write_video("a.mp4", frames), write="events")
    assert clips.event_times(report) == [(4, 9)]
    assert any("lens was covered" in text for text in report["warnings"])


def test_a_camera_that_jumps_between_presets_makes_no_event():
    places = (20, 10), (220, 120), (30, 125)
    frames = scenes.filmed(lambda t: (*places[t // 30 % 3], 1, 0), 180, walker=False)[0]
    assert separate(clips.write_video("a.mp4", frames), write="events")["events"] == 0
