"""Halving a decoded picture before its colours are converted."""

import av
import cv2
import numpy as np
import pytest

from scripts.draw_demo import grain
from slr_video import separate
from slr_video.media.reading.conversion import ColourConverter, Orientation
from slr_video.scene.camera.pictures import halve
from tests import clips, scenes


def decoded(width=1280, height=720, pixel_format="yuv420p", colorspace=2):
    rng = np.random.default_rng(0)
    picture = np.dstack([grain(rng, (height, width), 4) for _ in range(3)]) * 30 + (70, 120, 170)
    frame = av.VideoFrame.from_ndarray(np.uint8(picture.clip(0, 255)), "bgr24")
    frame = frame.reformat(format=pixel_format)
    frame.colorspace = colorspace
    return frame


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuvj420p"])
@pytest.mark.parametrize(("times", "turned"), [(1, False), (2, False), (1, True)])
@pytest.mark.parametrize("kind", [{}, {"colorspace": 1}, {"width": 640, "height": 480}])
def test_it_gives_the_working_picture_to_within_rounding(pixel_format, times, turned, kind):
    frame = decoded(pixel_format=pixel_format, **kind)
    convert = ColourConverter(frame)
    convert.orientation = Orientation(transposed=turned, flip_across=turned)
    picture, to_bgr = convert.halved(frame, times)
    small = cv2.transform(picture, to_bgr)
    errors = halve(small).astype(int) - halve(convert(frame), times + 1)
    assert np.abs(errors.mean(axis=(0, 1))).max() < 0.6
    assert errors.std() < 1


@pytest.mark.parametrize("kind", [{"colorspace": 8}, {"pixel_format": "yuv444p"}])
def test_it_is_not_offered_where_it_would_differ(kind):
    frame = decoded(**kind)
    assert ColourConverter(frame).halved(frame, 1) is None


def test_untagged_hd_is_converted_whole_only_for_samples_and_outlines(monkeypatch):
    pictures = clips.frames(90, 1280, 440, shown=lambda t: t >= 80)
    path = clips.write_video("c.mp4", pictures, options={"preset": "ultrafast", "qp": "10"})
    calls, whole = [], ColourConverter.__call__
    monkeypatch.setattr(
        ColourConverter, "__call__", lambda *given: calls.append(1) or whole(*given)
    )
    masks = list(clips.masks(separate(path, write="masks", jobs=1, min_area=100)).values())
    assert 10 < len(calls) <= 64 + 1 + 10
    assert not np.any(masks[:80])
    assert (
        scenes.f_measure(masks[80:], [clips.block_mask(t, 1280, 440) for t in range(80, 90)]) > 0.9
    )


@pytest.mark.parametrize(
    ("pixel_format", "colour", "least"),
    [
        ("yuv420p", (60, 70, 70), 0.98),
        ("yuvj420p", (60, 70, 70), 0.98),
        ("yuv444p", (60, 70, 70), 0.98),
        ("yuv420p", (90, 90, 220), 0.9),
    ],
    ids=["limited range", "full range", "converted", "as bright as the ground"],
)
def test_outlines_on_vivid_ground_are_finer_than_the_working_size(pixel_format, colour, least):
    rng = np.random.default_rng(0)
    lawn = np.uint8(np.clip([30, 190, 40] + 8 * grain(rng, (720, 1280), 3), 0, 255))
    pictures, truth = np.array([lawn] * 12), np.zeros((12, 720, 1280), np.uint8)
    for t in range(12):
        where = np.s_[t, 302:330, 101 + 41 * t : 119 + 41 * t]
        pictures[where], truth[where] = colour, 255
    options = {"preset": "ultrafast", "qp": "10"}
    path = clips.write_video("c.mp4", pictures, pix_fmt=pixel_format, options=options)
    masks = list(clips.masks(separate(path, write="masks", jobs=1)).values())
    assert scenes.f_measure(masks, truth) > least
