"""Labels. Most tests put a detector of colours in the model's place; the last run the real one."""

import json
import os
import subprocess
from pathlib import Path

import cv2
import numpy as np
import pytest
from skimage import data as photos

from slr_video import separate
from slr_video.outputs.context import regions
from slr_video.outputs.tracking import labelling
from slr_video.scene.labels import kinds, model_files
from tests import clips
from tests.cameras import free_port, http_camera, send
from tests.watching import watched_once

# A person, an animal, and something of which the detector is not sure.
COLOURS = (20, 20, 190), (20, 190, 20), (30, 30, 30)


@pytest.fixture
def looks(monkeypatch):
    """Each crop that the detector has seen."""
    seen = []

    def by_colour(crop, model):
        seen.append(crop)
        (height, width), (left, top, right, bottom) = crop.picture.shape[:2], crop.box
        _, green, red = crop.picture[
            int(height * (top + bottom) / 2), int(width * (left + right) / 2)
        ]
        return np.array([red > 150, 0.2, green > 150], float)

    monkeypatch.setattr(labelling, "probabilities_of", by_colour)
    monkeypatch.setattr(regions, "weights_path", lambda *_, **__: None)
    return seen


def three_visitors(name="three.mp4"):
    pictures = list(clips.frames(150, shown=lambda t: False))
    for index, colour in enumerate(COLOURS):
        for t in range(22):
            pictures[10 + 45 * index + t][clips.block_mask(t) > 0] = colour
    return clips.write_video(name, pictures)


def labels_of(report):
    return [row["label"] for row in clips.table(report, "objects")]


def test_labels_are_added_to_a_finished_folder_with_no_new_analysis(looks):
    path = three_visitors()
    folder = Path(separate(path, write="events,objects,coco,review,overlay,masks")["output"])
    assert not looks
    (folder / "events.csv").write_text("my notes")
    before = clips.snapshot(folder)
    analysed = [(folder / name).stat().st_ino for name in ("analysis.zip", "masks/000001.png")]
    report = separate(path, write="objects", labels=True)
    assert analysed == [(folder / n).stat().st_ino for n in ("analysis.zip", "masks/000001.png")]
    assert (
        labels_of(report)
        == [row["labels"] for row in clips.table(report)]
        == ["person", "animal", ""]
    )
    assert len(looks) <= 3 * 3
    assert (folder / "events.kept.csv").read_text() == "my notes"
    coco = json.loads((folder / "coco/annotations.json").read_text())
    names = {category["id"]: category["name"] for category in coco["categories"]}
    by_track = {own["track_id"]: names[own["category_id"]] for own in coco["annotations"]}
    assert by_track == {1: "person", 2: "animal", 3: "moving object"}
    assert '"labels":["animal"]' in Path("separated/index.html").read_text()
    assert (folder / "overlay.mp4").read_bytes() != before["overlay.mp4"]
    assert all(separate(path, write="events", labels=again)["skipped"] for again in (True, False))


def test_only_leaves_out_what_is_something_else_and_never_what_is_unsure(looks):
    report = separate(three_visitors(), write="events,objects", only="person,vehicle")
    assert labels_of(report) == ["person", ""]
    assert [start for start, _ in clips.event_times(report)] == [1, 10]


def test_a_stream_gets_labels_too(looks):
    data = three_visitors("three.ts").read_bytes()
    with http_camera(lambda handler: send(handler, data, len(data))) as port:
        report = separate(f"http://127.0.0.1:{port}/", write="objects", only="animal")
    assert labels_of(report) == ["animal", ""]


def test_labels_alone_bring_the_tables_that_show_them(looks):
    assert labels_of(separate(clips.write_video("a.mp4"), write="plate", labels=True)) == ["person"]


@pytest.mark.parametrize(
    ("views", "label"),
    [
        ([[0.9, 0.99, 0]], "person"),
        ([[0, 0.9, 0.8]], ""),
        ([[0, 0.99, 0], [0, 0, 0], [0, 0.1, 0]], ""),
        ([[0, 0, 0.9], [0, 0.3, 0.99], [0, 0, 0]], "animal"),
    ],
)
def test_a_label_needs_views_that_agree(views, label):
    assert kinds.label_from(views) == label


def test_a_bad_model_or_a_missing_extra_is_refused_before_any_work(cli, clip, monkeypatch):
    Path("model.safetensors").write_text("no model")
    for given, says in ((".", "damaged"), ("absent", "No such file")):
        ran = cli("separate", clip, "--label-model", given)
        assert (ran.status, says in ran.err) == (2, True)
    assert "only takes" in cli("separate", clip, "--only", "cat").err
    monkeypatch.setattr(model_files, "find_spec", lambda name: None)
    assert "slr-video[labels]" in cli("separate", clip, "--label-model", "other").err
    assert not os.path.exists("separated")


def test_with_no_network_it_says_what_to_do_and_without_labels_nothing_is_fetched(clip):
    hub = {"HF_ENDPOINT": f"http://127.0.0.1:{free_port()}", "HF_HUB_CACHE": os.path.abspath("hub")}

    def run(*more):
        command = [*clips.PROGRAM, "separate", clip, "--write", "events", *more]
        return subprocess.run(command, env=os.environ | hub, capture_output=True, text=True)

    assert (run().returncode, os.path.exists("hub")) == (0, False)
    before, refused = clips.snapshot(Path("separated")), run("--labels")
    assert refused.returncode == 1
    assert refused.stderr.startswith("error: the label model could not be downloaded")
    assert clips.snapshot(Path("separated")) == before


def test_the_real_model_tells_a_person_a_cat_and_a_motorcycle_from_a_cup():
    """Photographs that come with scikit-image slide across a wall, one after another."""
    pictures = list(clips.frames(190, 400, 240, shown=lambda t: False))
    shown = photos.astronaut(), photos.chelsea(), photos.stereo_motorcycle()[0], photos.coffee()
    for index, photo in enumerate(shown):
        small = cv2.resize(
            photo[..., ::-1], (150 * photo.shape[1] // len(photo), 150), None, 0, 0, cv2.INTER_AREA
        )
        for t in range(25):
            shift = np.float32([[1, 0, 25 * t - 200], [0, 1, 40]])
            picture = pictures[25 + 40 * index + t]
            cv2.warpAffine(small, shift, (400, 240), picture, borderMode=cv2.BORDER_TRANSPARENT)
    path, expected = (
        clips.write_video("four.ts", pictures, options={"g": "10"}),
        ["person", "animal", "vehicle", ""],
    )
    assert labels_of(separate(path, write="objects", labels=True)) == expected
    watch = watched_once(
        path, "--only", "person,vehicle", "--label-model", model_files.weights_path(None).parent
    )
    assert [line["labels"] for line in watch.of("start")] == [["person"], ["vehicle"], []]
