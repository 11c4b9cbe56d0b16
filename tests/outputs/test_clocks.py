"""Clock times: from names, metadata and EXIF, and across joined files."""

from datetime import datetime
from pathlib import Path

import av
import pytest
from PIL import Image

from slr_video import separate
from slr_video.media.reading.clocks import clock_in_name
from tests import clips


def visit(count=50, first=20, length=12):
    return list(clips.frames(count, 200, shown=lambda t: first <= t < first + length))


def times(report, name="events"):
    return [(row["start_time"], row["end_time"]) for row in clips.table(report, name)]


@pytest.mark.parametrize(
    "name",
    [
        *("20260102_031500", "Drive_01_20260102031500", "2026-01-02_03-15-00-front"),
        *("2026-01-02/03-15-00", "2026/01/02/031500", "cam/2026-01-02/03/15.00"),
        *("VID_20260102_031500000", "Clip 2026-01-02 at 3.15.00 AM", "2026Y01M02D03H/15M00S"),
        "ch01_20260102031500_20260102032000",
    ],
)
def test_recorders_names(name):
    assert clock_in_name(Path(f"{name}.mp4")).start == datetime(2026, 1, 2, 3, 15)


@pytest.mark.parametrize(
    "name", ["GX010001", "2026-01-02/GX010001", "IMG_2026", "20261345_031500", "20260230_031500"]
)
def test_counters_and_impossible_dates_are_no_clocks(name):
    assert clock_in_name(Path(f"{name}.mp4")) is None


def test_events_objects_and_clips_carry_the_time():
    report = separate(clips.write_video("20260102_235957.mp4", visit()), write="events,objects")
    expected = [("2026-01-02T23:59:59.000", "2026-01-03T00:00:00.200")]
    assert times(report) == times(report, "objects") == expected
    assert report["clock"] == {"start_time": "2026-01-02T23:59:57.000", "source": "name"}


@pytest.mark.parametrize(
    ("created", "start"),
    [("2024-05-01T09:30:00Z", "2024-05-01T09:30:02.000+00:00"), ("1970-01-01T00:00:09Z", "")],
)
def test_the_creation_time(created, start):
    def stamp(container, _):
        container.metadata["creation_time"] = created

    path = clips.write_video("a.mp4", visit(), prepare=stamp, options={"g": "10"})
    assert times(separate(path, write="events,clips"))[0][0] == start
    with av.open("separated/a/clips/0001.mp4") as clip:
        assert clip.metadata.get("creation_time") == (
            "2024-05-01T09:30:01.000000Z" if start else None
        )


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("clock = 2020-06-07T08:09:10+02:00", "2020-06-07T08:09:12.000+02:00"),
        ("clock = 'none'", ""),
    ],
)
def test_the_option_overrules_the_name(line, start):
    Path("a.toml").write_text(line)
    path = clips.write_video("20260102_031500.mp4", visit())
    assert times(separate(path, write="events", config="a.toml"))[0][0] == start


@pytest.mark.parametrize("clock", ["2026-02-30T03:15:00", "2026-01-02T25:00", "03:15", "soon", ""])
def test_an_impossible_time_is_one_line(cli, clip, clock):
    ran = cli("separate", clip, "--clock", clock)
    assert (ran.status, ran.err.count("\n"), Path("separated").exists()) == (2, 1, False)


def test_joined_files_go_in_clock_order_and_a_gap_ends_events_tracks_and_clips():
    names = "b_20260102_031500.mp4", "a_20260102_040000.mp4"
    pictures = visit(60, 24, 22)
    for name, own in zip(names, (pictures[:35], pictures[35:]), strict=True):
        clips.write_video(name, own, options={"bf": "0"})
    report = separate(names, join=True, write="events,objects,clips")
    assert clips.event_times(report) == [(2.4, 3.5), (3.5, 4.6)]
    assert [(start[11:], end[11:]) for start, end in times(report, "objects")] == [
        ("03:15:02.400", "03:15:03.500"),
        ("04:00:00.000", "04:00:01.100"),
    ]
    assert len(clips.decoded(Path(report["output"], "clips/0002.mp4"))[0]) == 21


def test_frames_that_two_files_repeat_count_once():
    pictures = visit(70, 24, 22)
    clips.write_video("20260102_031500.mp4", pictures[:40], options={"qp": "15"})
    clips.write_video("20260102_031502.mp4", pictures[20:], options={"qp": "15"})
    report = separate(".", join=True, write="events")
    assert (report["frames_read"], clips.event_times(report)) == (70, [(2.4, 4.6)])


@pytest.fixture
def bursts():
    """Six bursts of five photos, an hour apart. The block is in the second and the third."""
    Path("trap").mkdir()
    for t, picture in enumerate(visit(30, 5, 10)):
        exif = Image.Exif()
        exif.get_ifd(0x8769)[0x9003] = f"2026:01:02 {t // 5:02d}:00:{t % 5:02d}"
        Image.fromarray(picture[..., ::-1]).save(f"trap/{t:03d}.jpg", exif=exif, quality=95)
    return "trap"


def test_stills_are_timed_by_exif_and_their_videos_can_be_watched(bursts):
    report = separate(bursts, write="events,foreground")
    assert [start[11:19] for start, _ in times(report)] == ["01:00:00", "02:00:00"]
    assert clips.decoded("separated/trap/foreground.mp4")[1] == pytest.approx(
        [t / 5 for t in range(30)]
    )


def test_fps_overrules_exif(bursts):
    assert clips.event_times(separate(bursts, write="events", fps=10)) == [(0.5, 1.5)]
