"""`slr_video.Subtractor`."""

import cv2
import numpy as np
import pytest

from slr_video import InputError, OptionError, Subtractor
from tests import clips


def overlap(mask, truth):
    return np.count_nonzero(mask & truth) / np.count_nonzero(mask | truth)


def test_each_frame_gets_its_own_mask_and_the_same_frames_the_same_masks():
    pictures = list(clips.frames(120, shown=lambda t: t >= 3))
    first, second = (list(map(Subtractor().apply, pictures)) for _ in range(2))
    assert np.array_equal(first, second)
    assert (first[0].shape, first[0].dtype, first[0].any()) == ((64, 96), np.uint8, False)
    assert min(overlap(first[t], clips.block_mask(t)) for t in range(3, 120)) > 0.7


@pytest.mark.parametrize("stays", [1, 60])
def test_whoever_stood_in_the_first_frame_leaves_no_ghost(stays):
    subtractor = Subtractor()
    for t, picture in enumerate(clips.frames(stays + 150, shown=lambda t: False)):
        if t < stays:
            picture[20:44, 40:56] = 20, 20, 190
        mask = subtractor.apply(picture)
    assert not mask.any()
    assert np.abs(subtractor.background.astype(int) - picture).max() < 12


def test_a_buffer_may_be_used_again_and_grey_stays_grey():
    subtractor, buffer, out = Subtractor(), np.zeros((64, 96), np.uint8), np.zeros((64, 96), "u1")
    assert subtractor.background is None
    for picture in clips.frames(40, shown=lambda t: t >= 20):
        subtractor.apply(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY, buffer), out, -1)
    assert overlap(out, clips.block_mask(39)) > 0.7
    assert subtractor.getBackgroundImage().shape == (64, 96)


def test_regions_and_a_given_background_hold_from_the_first_frame():
    (empty,), (busy,) = clips.frames(1, shown=lambda t: False), clips.frames(1, seed=0)
    assert overlap(Subtractor(background=empty).apply(busy), clips.block_mask(0)) > 0.7
    assert not Subtractor(background=empty, ignore=(0, 0, 30, 64)).apply(busy).any()
    assert not Subtractor(background=empty, roi=(30, 0, 60, 64)).apply(busy).any()


@pytest.mark.parametrize(
    "wrong", [np.zeros((32, 48, 3), np.uint8), np.zeros((64, 96, 3), np.uint16), None, "frame"]
)
def test_another_kind_of_frame_is_refused_and_does_no_harm(wrong):
    subtractor, (first, second) = Subtractor(), clips.frames(2, shown=lambda t: t == 1)
    subtractor.apply(first)
    with pytest.raises(InputError, match="frame"):
        subtractor.apply(wrong)
    assert subtractor.apply(second).any()


def test_a_wrong_option_is_named():
    with pytest.raises(OptionError, match="sensitivity"):
        Subtractor(sensitivity=0)
