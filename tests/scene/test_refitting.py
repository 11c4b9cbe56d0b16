"""When a stream's model is fitted again, and from what start."""

import numpy as np
import pytest

from slr_video.scene.background.backdrop import plate
from slr_video.scene.background.model import NO_HINTS, fit_model
from slr_video.scene.background.refitting import RefitPolicy
from slr_video.scene.loop import separations
from slr_video.scene.segments import buffered_segments
from slr_video.scene.settings import SceneSettings
from tests import scenes

ARRIVES = 130


def fitted_after(side):
    """The fits when a box of this side comes to stay."""

    def actors(t, frame, mask):
        frame[60 : 60 + side * (t >= ARRIVES), 100 : 100 + side] = scenes.RED

    return fits_for(scenes.film(180, actors=actors))


def fits_for(scene):
    """The last frame of each window that got a new model."""
    frames, ends = scenes.as_frames(scene.frames), {}
    segments = buffered_segments(frames, SceneSettings(), NO_HINTS, 20)
    for count, window in enumerate(own.window for own in segments for _ in own.frames):
        ends.setdefault(window.model, count + 20)
    return list(ends.values())


def test_an_unchanged_scene_keeps_its_first_model():
    assert fitted_after(0) == [20, 180]


@pytest.mark.parametrize(("side", "fits"), [(50, [20, 140, 160, 180]), (16, [20, 160])])
def test_a_lasting_change_is_fitted_and_a_large_one_is_soon_tried_again(side, fits):
    assert fitted_after(side) == fits


def test_steady_traffic_keeps_the_model():
    def traffic(t, frame, mask):
        frame[50:100, (left := 13 * t % 190) : left + 50] = scenes.RED

    assert fits_for(scenes.film(100, actors=traffic)) == [20]


def test_new_light_that_comes_and_goes_is_fitted_at_once():
    still = scenes.empty_street()
    bands = np.indices(still.shape[:2]).sum(axis=0)[..., None] // 30 % 2

    def sunlight(t):
        return np.uint8(still * (0.85 + 0.15 * bands * (t >= 40 and t % 20 >= 8)))

    assert fits_for(scenes.film(80, scene=sunlight)) == [20, 60]


def test_a_fit_starts_from_the_last_one_only_if_that_shows_the_same_view():
    scene = scenes.lingering()
    samples, settings = scenes.as_frames(scene.frames[::2]), SceneSettings()
    same = scenes.model_of(scenes.film(10, actors=scenes.nobody).frames)
    other = scenes.model_of([frame[::-1].copy() for frame in scene.frames[:10]])
    cold, warm, misled = (plate(fit_model(samples, settings, last=m)) for m in (None, same, other))
    assert np.array_equal(misled, cold)
    assert not np.array_equal(warm, cold)
    assert scenes.psnr(warm, scene.backgrounds[0]) > 45


def streamed(lefts):
    """Each window of 20 frames, and its masks' F, for a view whose left side is at these places."""
    frames, truth = scenes.filmed(lambda t: (lefts[t], 110, 1, 0), len(lefts))
    segments = buffered_segments(scenes.as_frames(frames), SceneSettings(), NO_HINTS, 20)
    windows, found = zip(*separations(segments, SceneSettings(), 1 / 25), strict=True)
    masks = [separation.mask for separation in found]
    return windows[::20], scenes.f_measure(masks, truth)


@pytest.mark.parametrize("left", [150, 60], ids=["further than a shake", "to a new view"])
def test_a_pan_that_starts_late_in_a_window_is_noticed(left):
    windows, _ = streamed(np.interp(range(60), [48, 59], [200, left]))
    assert [window.model.camera_moves for window in windows] == [False, False, True]


def test_a_patrol_keeps_its_model_once_it_has_seen_every_view():
    windows, f_measure = streamed(160 + 50 * np.cos(np.arange(120) * np.pi / 38))
    first, second, *later = (window.moving for window in windows)
    assert first is not second
    assert second is not None and later == [second] * 4
    assert f_measure > 0.85


def test_a_camera_that_rests_between_moves_stays_registered(monkeypatch):
    monkeypatch.setattr(RefitPolicy, "is_due", lambda *_: True)
    windows, f_measure = streamed(np.interp(range(60), [0, 39], [230, 100]))
    assert not windows[-1].model.view_changes
    assert all(window.moving for window in windows)
    assert f_measure > 0.85
