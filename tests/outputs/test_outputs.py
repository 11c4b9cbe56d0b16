import csv
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slr_video import InputError, separate
from slr_video.options.units import parse_time, timecode
from slr_video.outputs.events import COLUMNS
from slr_video.outputs.table import OUTPUTS
from slr_video.outputs.writers.tables import LAST_COLUMNS
from slr_video.scene import separator
from tests import clips, scenes


def rows(report):
    with (Path(report["output"]) / "events.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_default_files_and_the_report(clip):
    report = separate(clip)
    names = {"background.mp4", "foreground.mp4", "background.png", "preview.jpg", "report.json"}
    names.add("analysis.zip")
    assert set(clips.snapshot(Path("separated"))) == {f"clip/{name}" for name in names}
    assert clips.report("separated/clip") | {"skipped": False} == report
    assert (report["schema_version"], report["frames_read"], report["frames_lost"]) == (1, 24, 0)
    assert report["windows"][0]["rank"] == 1 <= report["windows"][0]["iterations"]


def test_every_video_has_every_frame(clip):
    separate(clip, write=OUTPUTS)
    for name in ("background", "foreground", "mask", "residual", "overlay"):
        assert len(clips.decoded(f"separated/clip/{name}.mp4")[0]) == 24


@pytest.mark.parametrize("format", ["ffv1", "png"])
def test_lossless_outputs_are_exact(format):
    frames = np.array(list(clips.frames()))
    report = separate(clips.write_stills("s", frames, "{:03d}.png"), write=OUTPUTS, format=format)

    def read(name):
        if format == "ffv1":
            return np.array(clips.decoded(f"separated/s/{name}.mkv")[0])
        return np.array([cv2.imread(str(p)) for p in sorted(Path("separated/s", name).iterdir())])

    masks = np.array(list(clips.masks(report).values()))[..., None]
    alpha = np.array([clips.read_png(p) for p in sorted(Path("separated/s/cutout").iterdir())])
    opaque, clear = (alpha[..., 3] == level for level in (255, 0))
    assert np.array_equal(read("foreground")[opaque], frames[opaque])
    assert not read("foreground")[clear].any()
    assert (opaque | clear).mean() > 0.98
    assert np.array_equal(read("mask"), masks.repeat(3, axis=3))
    assert np.array_equal(read("residual"), np.abs(frames.astype(int) - read("low-rank")))
    assert 0 < (read("overlay") != frames).any(axis=3).mean() < 0.05


def test_what_is_not_asked_for_is_not_computed(monkeypatch):
    monkeypatch.setattr(separator, "network_alpha", None)
    path = clips.write_video("large.mp4", clips.frames(6, 640, 360))
    assert separate(path, write="background")["files"] == ["analysis.zip", "background.mp4"]


@pytest.mark.parametrize(
    ("start", "end"), [(6, 15), ("0.5s", "1.5s"), ("00:00:00.500", "00:01.5"), (6, "1.5s")]
)
def test_start_and_end_keep_source_numbers(clip, start, end):
    report = separate(clip, write="masks,background", start=start, end=end)
    assert list(clips.masks(report)) == [f"{number:06d}" for number in range(6, 16)]
    assert (report["status"], report["first_frame_seconds"]) == ("done", 0.5)
    assert clips.decoded("separated/clip/background.mp4")[1][0] == 0


def test_a_start_past_the_end_of_the_clip(clip):
    with pytest.raises(InputError, match="between start and end"):
        separate(clip, start="60s")


def test_windows_cover_a_file_without_gaps():
    report = separate(clips.write_video("c.mp4", clips.frames(62)), write="masks", window=20)
    ranges = [(window["first_frame"], window["last_frame"]) for window in report["windows"]]
    assert ranges == [(1, 20), (21, 40), (41, 60), (61, 62)]
    truth = [clips.block_mask(t) for t in range(62)]
    assert scenes.f_measure(list(clips.masks(report).values()), truth) > 0.9


def test_regions_as_rectangles_and_images(clip):
    right = np.zeros((64, 96), np.uint8)
    right[:, 48:] = 255
    cv2.imwrite("right.png", right)
    whole = np.array(list(clips.masks(separate(clip, write="masks")).values()))
    for number, option in enumerate(
        [
            {"roi": (48, 0, 500, 64)},
            {"roi": "right.png"},
            {"ignore": ["0,0,48,30", (0, 30, 48, 34)]},
        ]
    ):
        report = separate(clip, write="masks", output=str(number), **option)
        assert np.array_equal(list(clips.masks(report).values()), whole & right)


def test_regions_that_do_not_fit(clip):
    cv2.imwrite("small.png", np.full((10, 10), 255, np.uint8))
    for option, cause in (
        ({"roi": "small.png"}, "10 x 10"),
        ({"roi": "200,0,5,5"}, "outside"),
        ({"ignore": "0,0,96,64"}, "nothing"),
    ):
        with pytest.raises(InputError, match=cause):
            separate(clip, **option)


def test_event_times_on_a_variable_rate_clip():
    times = np.cumsum([0, *[40] * 30, *[250] * 29]).tolist()
    pictures = clips.frames(60, shown=lambda t: 8 <= t < 20 or 40 <= t < 50)
    found = rows(separate(clips.write_video("v.mkv", pictures, times=times), write="events"))
    assert [(row["start_frame"], row["end_frame"]) for row in found] == [("9", "20"), ("41", "50")]
    seconds = [float(row[key]) for row in found for key in ("start_seconds", "end_seconds")]
    assert seconds == [times[i] / 1000 for i in (8, 20, 40, 50)]
    assert found[1]["start_timecode"] == "00:00:03.700"
    box = [int(found[0][key]) for key in ("x", "y", "width", "height")]
    assert box == pytest.approx([28, 24, 47, 16], abs=3)


def test_an_events_threshold_does_not_depend_on_the_region(clip):
    for area, count in (("2%", 1), ("6%", 0), (150, 1), (400, 0)):
        for roi in ((), "0,20,96,24"):
            report = separate(clip, write="events", min_area=area, roi=roi, overwrite=True)
            assert len(rows(report)) == report["events"] == count
    assert (
        Path("separated/clip/events.csv").read_text()
        == ",".join(COLUMNS + LAST_COLUMNS) + ",labels\n"
    )


@given(st.floats(0, 400_000) | st.sampled_from([59.9996, 3599.9999]))
def test_timecodes_read_back_and_never_say_60(seconds):
    text = timecode(seconds)
    assert ":60" not in text
    assert parse_time(text, "start").value == pytest.approx(seconds, abs=0.00051)
