"""What the outlier rule is unsure of: beside a sure object it is not counted, and apart it is."""

from itertools import chain

import cv2
import numpy as np
import pytest

from slr_video.scene.camera.grid import Grid
from slr_video.scene.objects.detections import FrameDetections, find_blobs
from slr_video.scene.objects.events import EventBuilder
from slr_video.scene.objects.summaries import Summariser
from slr_video.scene.objects.tracker import Tracker
from slr_video.scene.outliers.noise import Noise
from slr_video.scene.outliers.rule import outlier_rule
from tests import scenes

SHAPE, RATE, SURE, DOUBTFUL = (120, 400), 10, 255, 120


def summarised(*things, counts=lambda box: True, sway=lambda row, number: 0):
    """Objects and events. A thing is its row, its score, and its first and last frames."""
    tracker, detections = Tracker(SHAPE, 1 / RATE), []
    for number in range(90):
        scores = np.zeros(SHAPE, np.uint8)
        for row, score, first, last in things:
            row += sway(row, number)
            scores[row : row + 20, 4 * number : 4 * number + 12] = score * (first <= number <= last)
        mask = cv2.compare(scores, 0, cv2.CMP_GT)
        picture = cv2.merge([150 - mask // 2] * 3)
        blobs = find_blobs(mask, scores, picture, picture, mask, 1)
        detections.append(FrameDetections(number, number / RATE, blobs))
    frames = chain(chain.from_iterable(map(tracker.add, detections)), tracker.finish())

    def locate(frame, found):
        return found.area if counts(found.box) else None, []

    summariser, objects, events = Summariser(Grid(*SHAPE), 50, EventBuilder(0.3, 1), locate), [], []
    for frame in frames:
        result = summariser.add(frame, frame.time + 1 / RATE, last=frame.detections.position == 89)
        objects += result.ended_objects
        events += result.ended_events
    return objects, events


def spans(rows):
    return [(row.first_frame, row.last_frame) for row in rows]


def test_a_shadow_beside_its_object_is_no_second_object():
    assert spans(summarised((10, SURE, 5, 70), (36, DOUBTFUL, 20, 50))[0]) == [(5, 70)]


@pytest.mark.parametrize("score", [SURE, DOUBTFUL])
def test_a_faint_thing_elsewhere_is_an_object_while_another_moves(score):
    assert spans(summarised((10, SURE, 5, 70), (80, score, 20, 50))[0]) == [(20, 50), (5, 70)]


@pytest.mark.parametrize(("lag", "count"), [(0, 1), (3, 2)])
def test_a_shadow_far_off_is_known_by_the_same_turns(lag, count):
    def sway(row, number):
        return round(5 * np.sin((number + lag * (row > 50)) / 2))

    assert len(summarised((10, SURE, 5, 70), (80, DOUBTFUL, 20, 50), sway=sway)[0]) == count


def test_a_doubtful_thing_alone_is_an_event_of_lower_confidence():
    (sure,), (doubtful,) = (summarised((10, score, 5, 70))[1] for score in (SURE, DOUBTFUL))
    assert spans([doubtful]) == spans([sure]) == [(5, 70)]
    assert doubtful.confidence < sure.confidence / 2


@pytest.mark.parametrize("sure", [(5, 30), (30, 50), (50, 80)])
def test_a_sure_object_takes_no_frame_from_the_event_of_a_doubtful_one(sure):
    objects, events = summarised((10, SURE, *sure), (80, DOUBTFUL, 20, 70))
    assert len(objects) == 2
    assert spans(events) == [(min(sure[0], 20), max(sure[1], 70))]


def test_a_sure_object_outside_the_region_hides_nothing_in_it():
    things = (10, SURE, 5, 70), (80, DOUBTFUL, 20, 50)
    assert spans(summarised(*things, counts=lambda box: box[1] > 60)[1]) == [(20, 50)]


def test_the_network_is_sure_of_a_plain_figure_and_not_of_a_faint_smudge():
    background = scenes.empty_street().astype(np.float32)
    frame, smudge = background.copy(), np.zeros(background.shape, np.float32)
    frame[90:125, 40:54] = 30, 30, 160
    smudge[114:122, 170:178] = 0.25
    frame *= 1 - cv2.GaussianBlur(smudge, (0, 0), 2.5)
    scores = outlier_rule("network")(frame, background, Noise.usual(background))()
    assert scores[:, :100].max() == SURE > scores[:, 100:].max()


@pytest.mark.parametrize(
    ("score", "changed_rows", "way", "count"),
    [
        (SURE, 0, 12, 1),
        (DOUBTFUL, 0, 12, 0),
        (DOUBTFUL, 2, 12, 0),
        (DOUBTFUL, 20, 12, 1),
        (DOUBTFUL, 0, 30, 1),
    ],
)
def test_a_doubtful_outline_over_unchanged_pixels_must_go_further(score, changed_rows, way, count):
    tracker, frames, picture = Tracker(SHAPE, 1 / RATE), [], np.full((*SHAPE, 3), 90, np.uint8)
    earlier = picture.copy()
    earlier[50 : 50 + changed_rows] = 150
    for number in range(way):
        scores = np.zeros(SHAPE, np.uint8)
        scores[50:70, 100 + number : 112 + number] = score
        mask = cv2.compare(scores, 0, cv2.CMP_GT)
        # Pixels that changed for a whole second would be motion in place.
        blobs = find_blobs(mask, scores, picture, earlier if number % 6 else picture, mask, 1)
        frames += tracker.add(FrameDetections(number, number / RATE, blobs))
    frames += tracker.finish()
    assert len({box.track for frame in frames for box in frame.boxes}) == count
