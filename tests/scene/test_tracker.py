"""Drawn silhouettes, from masks to tracks: each thing is one object, with a box that fits it."""

import cv2
import numpy as np
import pytest

from slr_video.scene.objects.detections import FrameDetections, find_blobs, pack_mask
from slr_video.scene.objects.tracker import Tracker

HEIGHT, WIDTH, GROUND = 160, 480, 130
RATES = [8, 15, 30]


def person(mask, x, t):
    cv2.ellipse(mask, (x, GROUND - 46), (12, 24), 0, 0, 360, 255, -1)
    for side in (-1, 1):
        cv2.line(mask, (x, GROUND - 30), (x + int(side * 9 * np.sin(6 * t)), GROUND - 4), 255, 8)


def car(mask, x, t):
    cv2.rectangle(mask, (x - 35, GROUND - 48), (x + 35, GROUND - 26), 255, -1)
    cv2.rectangle(mask, (x - 55, GROUND - 26), (x + 55, GROUND), 255, -1)


def box(mask, x, t):
    if x:
        mask[60:120, x : x + 30] = 255


def animal(legs, tail):
    def draw(mask, x, t):
        back = GROUND - legs - 20
        cv2.rectangle(mask, (x - 28, back), (x + 28, back + 20), 255, -1)
        cv2.line(mask, (x + 26, back + 4), (x + 38, back - 14), 255, 9)
        cv2.line(mask, (x - 27, back), (x - 27, back - tail), 255, 3)
        for hip, side in ((-22, 1), (-22, -1), (22, 1), (22, -1)):
            foot = x + hip + int(side * 8 * np.sin(6 * t))
            cv2.line(mask, (x + hip, back + 15), (foot, GROUND), 255, 5)

    return draw


def tracks(things, seconds, rate, hidden=(), pale=False):
    """Each object's boxes by frame. A thing is how it is drawn, and its x at each time."""
    tracker, frames, before = Tracker((HEIGHT, WIDTH), 1 / rate), [], None
    for number in range(int(seconds * rate)):
        mask, t = np.zeros((HEIGHT, WIDTH), np.uint8), number / rate
        for draw, way in things:
            draw(mask, int(way(t)), t)
        for place in hidden:
            mask[place] = 0
        picture = cv2.merge([150 - mask // 2] * 3)
        pictures = picture, picture if before is None else before, mask * (not pale)
        blobs = find_blobs(mask, mask, *pictures, 1)
        frames += tracker.add(FrameDetections(number, t, blobs, pack_mask(mask)))
        before = picture
    found = {}
    for frame in (*frames, *tracker.finish()):
        for place in frame.boxes:
            found.setdefault(place.track, {})[frame.detections.position] = place.box
    return list(found.values())


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("post", [3, 12, 30])
@pytest.mark.parametrize("speed", [50, 140])
def test_a_car_behind_a_post_is_one_object(speed, post, rate):
    way = [(car, lambda t: speed * t - 60)]
    assert len(tracks(way, 600 / speed, rate, [np.s_[:, 240 : 240 + post]])) == 1


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("shape", [(26, 0), (12, 28), (20, 14)], ids=["deer", "cat", "dog"])
def test_an_animal_is_one_object_though_it_is_narrow_in_the_middle(shape, rate):
    assert len(tracks([(animal(*shape), lambda t: 60 * t - 40)], 9, rate)) == 1


@pytest.mark.parametrize("rate", RATES)
def test_two_who_touch_are_two_objects_from_before_they_part(rate):
    ways = lambda t: 40 + 50 * t, lambda t: 40 + 50 * t + min(17 + 3 * t, 23.5)
    found = tracks([(person, way) for way in ways], 7, rate)
    assert len(found) == 2
    for boxes in found:
        assert len(boxes) > 6.5 * rate
        assert max(box[2] - box[0] for box in boxes.values()) < 36


@pytest.mark.parametrize("rate", RATES)
def test_a_box_fits_what_shows_beside_a_sign(rate):
    (boxes,) = tracks([(person, lambda t: 100 + 50 * t)], 6, rate, [np.s_[:105, 230:275]])
    heights = {100 + 50 * frame / rate: box[3] - box[1] for frame, box in boxes.items()}
    assert max(height for x, height in heights.items() if 245 < x < 260) <= 27
    assert min(height for x, height in heights.items() if not 230 < x < 275) > 65


def ball(mask, x, t):
    """It bounces between the sides, and between the top and the ground."""
    y = abs((x * 0.23) % 240 - 120) + 10
    cv2.circle(mask, (abs(x % 900 - 450) + 15, int(y)), 3, 255, -1)


@pytest.mark.parametrize("step", [12, 25, 45])
@pytest.mark.parametrize("company", [[], [(person, lambda t: 100 + 50 * t)]])
def test_a_small_fast_ball_is_one_object_through_its_bounces(step, company):
    found = tracks([(ball, lambda t: 30 * step * t), *company], 4, 30)
    assert len(found) == 1 + len(company)
    assert min(map(len, found)) > 110


def test_things_that_a_shadow_covered_become_objects_of_their_own():
    def grains(mask, x, t):
        for dx, y in ((0, 20), (50, 130), (110, 40), (140, 120)):
            cv2.circle(mask, (x + dx, y), 8, 255, -1)
        if t < 1:
            mask[10:140, x - 10 : x + 150] = 255

    found = tracks([(grains, lambda t: 20 + 40 * t)], 6, 15)
    assert len(found) == 4
    assert max(boxes[89][2] - boxes[89][0] for boxes in found) < 20


def test_specks_that_flash_here_and_there_are_no_object():
    rng = np.random.default_rng(0)

    def specks(mask, x, t):
        for _ in range(4):
            cv2.circle(mask, (rng.integers(WIDTH), rng.integers(HEIGHT)), 3, 255, -1)

    assert not tracks([(specks, lambda t: 0)], 10, 30, pale=True)


@pytest.mark.parametrize("rate", RATES)
def test_who_comes_in_is_not_who_just_left(rate):
    ways = lambda t: 380 + 50 * t, lambda t: 660 - 50 * t
    assert len(tracks([(person, way) for way in ways], 6, rate)) == 2


@pytest.mark.parametrize("rate", RATES[1:])
def test_a_light_that_blinks_as_it_flies_is_one_object(rate):
    def light(mask, x, t):
        if t % 1 < 0.55:
            cv2.circle(mask, (x, 40), 4, 255, -1)

    assert len(tracks([(light, lambda t: 30 + 50 * t)], 6, rate, pale=True)) == 1
    assert not tracks([(light, lambda t: 30)], 6, rate, pale=True)


def test_one_of_two_who_meet_does_not_leap_to_something_that_appears_nearby():
    ways = (
        lambda t: 100 + 30 * t,
        lambda t: 100 + 30 * t + (34 if t < 2 else 28),
        lambda t: 230 * (t >= 2),
    )
    things = [(box, way) for way in ways]
    paths = [[place[0] for place in boxes.values()] for boxes in tracks(things, 2.3, 10)]
    assert len(paths) >= 2
    assert max(np.abs(np.diff(path)).max() for path in paths) < 15


def test_two_who_share_a_blob_do_not_leap_to_its_side_when_something_else_joins_it():
    def shadow(mask, x, t):
        mask[108:120, x : x + 45] |= 255 * (t >= 2)

    ways = lambda t: 100 + 30 * t, lambda t: 100 + 30 * t + (34 if t < 1.7 else 28)
    things = [(box, ways[0]), (box, ways[1]), (shadow, lambda t: 158 + 30 * t)]
    paths = [[place[0] for place in boxes.values()] for boxes in tracks(things, 2.3, 10)]
    assert len(paths) == 2
    assert max(np.abs(np.diff(path)).max() for path in paths) < 15


@pytest.mark.parametrize("rate", RATES)
def test_two_who_arrive_as_one_and_then_stand_apart_are_two_objects(rate):
    def behind(mask, x, t):
        if t > 4.5:
            person(mask, x, t)

    def close(mask, x, t):
        if t <= 4.5:
            cv2.rectangle(mask, (x - 12, GROUND - 70), (x + 42, GROUND), 255, -1)

    way = lambda t: 40 + 50 * min(t, 3)  # noqa: E731
    found = tracks([(close, way), (behind, way), (behind, lambda t: way(t) + 31)], 8, rate)
    assert sum(7 * rate in boxes for boxes in found) == 2


@pytest.mark.parametrize("rate", RATES)
def test_a_car_that_stops_behind_a_post_is_one_object(rate):
    assert len(tracks([(car, lambda t: min(80 * t - 60, 245))], 9, rate, [np.s_[:, 240:248]])) == 1


@pytest.mark.parametrize("rate", RATES)
def test_who_goes_out_slowly_is_not_who_appears_a_little_later(rate):
    def later(mask, x, t):
        if t > 8.4:
            person(mask, x, t)

    slowing = lambda t: min(340 + 50 * t, 470 + 4 * t, 486 + 0.1 * t) + 99 * (t > 8)  # noqa: E731
    assert len(tracks([(person, slowing), (later, lambda t: 470 - 10 * (t - 8.4))], 11, rate)) == 2


def test_a_track_that_is_absorbed_keeps_a_confidence():
    tracker, frames = Tracker((HEIGHT, WIDTH), 0.1), []
    for number in range(70):
        mask = np.zeros((HEIGHT, WIDTH), np.uint8)
        for x in (40 + 4 * number, max(240 - 4 * number, 40 + 4 * number)):
            person(mask, x, 0)
        picture = cv2.merge([150 - mask // 2] * 3)
        blobs = find_blobs(mask, mask, picture, picture, mask, 1)
        frames += tracker.add(FrameDetections(number, number / 10, blobs))
    found = {box.track for frame in (*frames, *tracker.finish()) for box in frame.boxes}
    assert len(found) == 2
    assert all(0 < track.confidence <= 1 for track in found)


@pytest.mark.parametrize("rate", [30, 8])
def test_who_lingers_behind_a_sign_with_head_and_feet_in_view_is_one_object(rate):
    def counted(stop):
        def way(t):
            sway = 7 * np.sin(2 * t) * (5 < t < 11)
            return np.interp(t, [0, 4, 5, 11, 12, 16], [0, 215, stop, stop, 270, 500]) + sway

        return len(tracks([(person, way)], 16, rate, [np.s_[68:120, 210:275]]))

    counts = [counted(stop) for stop in (236, 242, 248)]
    if rate == 8:
        assert 3 < sum(counts) <= 9
        pytest.xfail("head and feet get tracks of their own")
    assert counts == [1, 1, 1]


@pytest.mark.parametrize("rate", RATES)
def test_a_small_thing_that_passes_a_car_is_one_object_of_its_own(rate):
    def ball(mask, x, t):
        cv2.circle(mask, (x, GROUND - 40), 6, 255, -1)

    found = tracks([(car, lambda t: 60 * t - 60), (ball, lambda t: 480 - 60 * t)], 8, rate)
    assert len(found) == 2
    assert min(map(len, found)) > 7 * rate


@pytest.mark.parametrize("rate", RATES)
def test_a_speck_does_not_prolong_the_track_of_who_has_vanished(rate):
    def vanishing(mask, x, t):
        if t < 4:
            person(mask, x, t)
        elif 4.6 < t < 5.2:
            mask[80:83, 200:203] = 255

    (found,) = tracks([(vanishing, lambda t: min(100 * t, 200))], 7, rate)
    assert max(found) < 4 * rate
