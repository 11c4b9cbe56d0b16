"""Outlines at source size: thin parts, soft edges, and none of the old background's colour."""

import json

import cv2
import numpy as np
import pytest
from pycocotools import mask as coco_mask

from scripts.draw_demo import grain
from slr_video import separate
from slr_video.scene import weights
from slr_video.scene.foreground import colours
from tests import clips, scenes


@pytest.fixture(scope="module")
def pole_bearer(tmp_path_factory):
    """A 720p film of a disc with a pole three pixels wide, and its true masks."""
    rng = np.random.default_rng(0)
    wall = np.uint8(np.clip([150, 160, 170] + 12 * grain(rng, (720, 1280), 3), 0, 255))
    frames, masks = [], np.zeros((24, 720, 1280), np.uint8)
    for t, mask in enumerate(masks):
        cv2.circle(mask, (150 + 41 * t, 450), 70, 255, -1)
        cv2.line(mask, (150 + 41 * t, 450), (230 + 41 * t, 180), 255, 2)
        frames.append(np.where(mask[..., None], np.uint8([90, 60, 150]), wall))
    path = tmp_path_factory.mktemp("pole") / "pole.mp4"
    return clips.write_video(path, frames, options={"preset": "ultrafast", "crf": "18"}), masks


def test_a_thin_part_is_in_the_masks_and_in_coco(pole_bearer):
    path, truth = pole_bearer
    found = np.array(list(clips.masks(separate(path, write="masks,coco")).values()))
    assert scenes.f_measure(found, truth) > 0.985
    assert found[:, :370][truth[:, :370] > 0].mean() > 0.8 * 255
    with open("separated/pole/coco/annotations.json") as file:
        last = json.load(file)["annotations"][-1]
    drawn = coco_mask.merge(coco_mask.frPyObjects(last["segmentation"], 720, 1280))
    true = coco_mask.encode(np.asfortranarray(truth[last["image_id"] - 1] // 255))
    assert coco_mask.iou([drawn], [true], [0])[0, 0] > 0.95


def test_events_alone_need_no_matte(pole_bearer, monkeypatch):
    asked = set()
    monkeypatch.setattr(
        "slr_video.scene.foreground.matte.session",
        lambda name: asked.add(name) or weights.session(name),
    )
    assert separate(pole_bearer[0], write="events,background", jobs=1)["events"] == 1
    assert not asked
    separate(pole_bearer[0], write="masks", jobs=1)
    assert asked == {"matte"}


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_an_edge_has_none_of_the_old_backgrounds_colour(dtype):
    scale = np.iinfo(dtype).max // 255
    opacity = cv2.GaussianBlur(cv2.circle(np.zeros((60, 60)), (30, 30), 15, 1, -1), (0, 0), 0.8)
    alpha, opacity = np.uint8((255 * opacity).round()), opacity[..., None]
    green, red, blue = (np.full((60, 60, 3), c) for c in ((0, 220, 0), (30, 30, 200), (200, 0, 0)))
    frame = dtype(scale * (opacity * red + (1 - opacity) * green))
    outline = colours.unmixed(frame, dtype(scale * green), alpha)
    cut_out = colours.with_alpha(frame, alpha, outline) / scale
    assert np.abs(cut_out[..., :3] - red)[alpha > 10].max() < 5
    shown = colours.over(dtype(scale * blue), frame, alpha, outline) / scale
    assert np.abs(shown - (opacity * red + (1 - opacity) * blue)).max() < 3
