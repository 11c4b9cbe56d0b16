"""Targets on public footage. These skip where the data is not beside the checkout."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest

import slr_video
from scripts import score_tracks
from scripts.ablation import f_measure, load
from scripts.score_clips import at_size_of, labelled_clips
from tests import clips, scenes


def test_labelled_clips(shared_data):
    scores = {clip.name: f_measure(clip) for clip in labelled_clips(shared_data / "labelled")}
    assert np.mean(list(scores.values())) >= 0.94
    assert np.mean([scores[name] for name in ("highway", "office", "traffic", "canoe")]) >= 0.94


def test_a_sleeper_who_moves_the_exposure_is_not_taken_for_light(shared_data):
    clip = shared_data / "wild" / "fixed" / "wallflower-ForegroundAperture"
    mask = clips.masks(slr_video.separate(clip / "video.mp4", write="masks"))["000490"]
    truth = cv2.imread(str(clip / "groundtruth" / "gt000490.png"), cv2.IMREAD_GRAYSCALE)
    assert scenes.f_measure(mask, truth == 255) >= 0.95


def test_a_stream_learns_sun_and_cloud_that_its_first_window_lacks(shared_data):
    pictures, truth = load(shared_data / "hard" / "illumination")
    found = zip(pictures, slr_video.iter_separated(pictures.values(), fps=1.5), strict=True)
    masks = [at_size_of(truth[n], mask) for n, (_, mask) in found if n in truth]
    assert scenes.f_measure(masks, [labels == 255 for labels in truth.values()]) >= 0.65


def test_the_tracks_of_people_in_a_square(shared_data):
    slr_video.separate(shared_data / "footage" / "vtest.avi", write="tracks")
    truth = score_tracks.read_tracks(shared_data / "footage" / "vtest.tracks.txt", is_truth=True)
    found = score_tracks.read_tracks(Path("separated/vtest/tracks.txt"), is_truth=False)
    assert min(score_tracks.scores(truth, found)) >= 0.8


def test_someone_who_stands_all_through_a_clip(shared_data):
    path = shared_data / "footage" / "one-by-one-person-detection.mp4"
    masks = clips.masks(slr_video.separate(path, write="masks", start=100, end=170))
    assert min(mask[130:290, 430:480].mean() for mask in masks.values()) > 0.9 * 255
    assert max(mask[:, :350].mean() for mask in masks.values()) < 1


def test_a_fly_that_dawdles_is_not_learnt_as_noise(shared_data):
    report = slr_video.separate(shared_data / "real" / "fly-tubes.mp4", write="paths")
    rows = [row for row in clips.table(report, "paths") if row["frame"] == "600"]
    (fly,) = [row for row in rows if abs(complex(float(row["x"]) - 375, float(row["y"]) - 622)) < 9]
    assert int(fly["area"]) > 100


def test_the_subtractor_on_a_shaken_camera(shared_data):
    pictures, truth = load(shared_data / "labelled" / "traffic")
    masks = dict(zip(pictures, map(slr_video.Subtractor().apply, pictures.values()), strict=True))
    found = [masks[n] * ~np.isin(labels, (85, 170)) for n, labels in truth.items()]
    assert scenes.f_measure(found, [labels == 255 for labels in truth.values()]) >= 0.88


def test_waving_trees(shared_data):
    folder = shared_data / "WavingTrees"
    masks = list(clips.masks(slr_video.separate(folder / "input", write="masks")).values())
    truth = cv2.imread(str(folder / "groundtruth" / "gt00247.bmp"), cv2.IMREAD_GRAYSCALE) > 128
    assert scenes.f_measure(masks[247], truth) >= 0.95
    assert np.mean(masks[:240]) / 255 < 0.005


def test_awkward_files(shared_data, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shared_data / "awkward")
    for name, case in json.loads(Path("expected.json").read_text()).items():
        ran = cli("separate", name, "-o", tmp_path, "--write", "masks,background", "--json")
        assert ran.status == case["exit"], name
        if ran.status == 1:
            continue
        masks = np.array(list(clips.masks(ran.lines[0]).values()))
        assert case["frames"][0] <= len(masks) <= case["frames"][1], name
        assert list(masks.shape[:0:-1]) == case["size"], name
        shares = masks.mean(axis=(1, 2)) / 255
        assert (shares.min() > 0.02) if case["moving"] else (shares.max() <= 0.005), name
        if "last_frame_seconds" in case:
            times = clips.decoded(Path(ran.lines[0]["output"]) / "background.mp4")[1]
            assert times[-1] == pytest.approx(case["last_frame_seconds"], abs=0.002)


@pytest.mark.parametrize(
    ("name", "count"),
    [("escalator.avi", 198), ("tree.avi", 68), ("weird_aspect.small.mpg", 36)],
)
def test_files_whose_headers_mislead_are_whole(shared_data, name, count):
    report = slr_video.separate(shared_data / "footage" / name, write="masks")
    assert (report["status"], len(clips.masks(report))) == ("done", count)


def test_an_exposure_change_raises_no_event(shared_data):
    path = shared_data / "footage" / "issue53_brightness_change.avi"
    assert slr_video.separate(path, write="events")["events"] == 0


@pytest.mark.parametrize("subject", ["yaleB01", "yaleB20"])
def test_faces_keep_their_brightness(shared_data, cli, subject):
    ran = cli("deshadow", shared_data / "faces" / subject, "--json")
    assert ran.lines[0]["brightness_kept"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("name", "frames"),
    [
        *(("cover-first.mp4", 30), ("multipart.mjpg", 30), ("seven-hour-gap.mkv", 40)),
        *(("imagej-one-directory.tif", 20), ("planar-16-bit.tif", 20)),
    ],
)
def test_files_that_are_easy_to_misread(shared_data, name, frames):
    report = slr_video.separate(shared_data / "faulty" / name, write="masks")
    assert (report["status"], len(clips.masks(report))) == ("done", frames)


@pytest.mark.parametrize("name", ["log", "p3", "untagged-hd"])
def test_colour_patches(shared_data, name):
    report = slr_video.separate(shared_data / "faulty" / f"patches-{name}.mp4", write="plate")
    row = cv2.resize(clips.read_png(f"{report['output']}/background.png"), (8, 1))[0, :, ::-1]
    colours = [(200, 40, 40), (40, 200, 40), (40, 40, 200), (220, 170, 140)]
    assert np.abs(row - np.array(colours + [(g,) * 3 for g in (8, 245, 128, 60)])).max() <= 5


@pytest.mark.parametrize(
    ("name", "events"),
    [("faulty/bright-hlg.mp4", 1), ("faulty/bright-sdr.mp4", 1), ("cameras/floodlight.265", 0)],
)
def test_events_in_awkward_light(shared_data, name, events):
    report = slr_video.separate(shared_data / name, write="events")
    assert (report["status"], report["events"]) == ("done", events)
