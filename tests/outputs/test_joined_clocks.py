"""Each event keeps its true time, whatever else is joined and however the clock changes."""

import os
import shutil
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from PIL import Image

from slr_video import separate
from tests import clips


@pytest.fixture
def in_berlin(monkeypatch):
    """Clocks go from 02:00 to 03:00 on 2026-03-29, and back from 03:00 on 2026-10-25."""
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


def recorded(name, first=10, **tags):
    """Four seconds, with a visitor for one of them."""
    pictures = clips.frames(40, shown=lambda t: first <= t < first + 10)
    Path(name).parent.mkdir(exist_ok=True)
    return clips.write_video(
        name,
        pictures,
        prepare=lambda container, _: container.metadata.update(tags),
        container_options={"movflags": "use_metadata_tags"} if len(tags) > 1 else None,
    )


def joined(names):
    report = separate(names, join=True, write="events,review")
    return [(Path(row["file"]).name, row["start_time"][11:19]) for row in clips.table(report)]


def test_an_android_files_creation_time_is_its_end():
    tags = {"creation_time": "2026-01-02T22:15:44Z", "com.android.version": "14"}
    report = separate(recorded("a.mp4", **tags), write="events")
    assert report["clock"]["start_time"] == "2026-01-02T22:15:40.000+00:00"


@pytest.mark.parametrize(
    ("odd", "own"),
    [
        ("current.mp4", [("current.mp4", "")]),
        ("gate_20260102_030000 copy.mp4", []),
        ("porch_20260102_030000.mp4", [("porch_20260102_030000.mp4", "03:00:02")]),
    ],
)
def test_one_odd_file_leaves_the_others_their_times(odd, own):
    names = [recorded(f"gate_20260102_0{hour}0000.mp4", hour + 7) for hour in (3, 6)]
    names.append(shutil.copy(names[0], odd) if "copy" in odd else recorded(odd, 20))
    expected = [(names[0].name, "03:00:01"), (names[1].name, "06:00:01"), *own]
    assert sorted(joined(names)) == sorted(expected)


@pytest.mark.parametrize("tags", [{}, {"creation_time": "2026-01-02T03:00:00Z"}])
def test_gopros_chapters_follow_each_other(tags):
    order = ["GH010007.MP4", "GH020007.MP4", "GH010008.MP4"]
    names = [recorded(name, 10 + i, **tags) for i, name in enumerate(order)]
    times = ["03:00:01", "03:00:05", "03:00:09"] if tags else [""] * 3
    assert joined(sorted(names)) == list(zip(order, times, strict=True))


@pytest.mark.parametrize("evidence", ["metadata", "continuity", "modification"])
def test_a_join_across_the_end_of_daylight_saving(evidence, request):
    if evidence != "metadata":
        request.getfixturevalue("in_berlin")
    step = 600 if evidence == "modification" else 4
    names, expected = [], []
    for i in range(-2, 2):
        start = datetime(2026, 10, 25, 1, tzinfo=UTC) + timedelta(seconds=step * i)
        local = start + timedelta(hours=2 if i < 0 else 1)
        tags = {"creation_time": start.isoformat()} if evidence == "metadata" else {}
        names.append(recorded(f"{local:%Y%m%d_%H%M%S}.mp4", 12 + i, **tags))
        if evidence == "modification":
            os.utime(names[-1], (start.timestamp() + 4,) * 2)
        expected.append((names[-1].name, f"{local + timedelta(seconds=1):%H:%M:%S}"))
    assert joined(names) == expected


def test_the_start_of_daylight_saving_is_no_gap(in_berlin):
    names = recorded("20260329_015956.mp4", 30), recorded("20260329_030000.mp4", 0)
    (event,) = clips.table(separate(names, join=True, write="events"))
    assert (event["start_time"][11:19], event["end_time"][11:19]) == ("01:59:59", "03:00:01")


@pytest.mark.parametrize("form", ["%Y-%m-%d_%H-%M-%S", "cam_%Y%m%d%H%M", "%Y-%m-%d_%H-%M", "exif"])
def test_a_time_lapse_is_timed_by_its_clock(form):
    Path("a").mkdir()
    for t, picture in enumerate(clips.frames(20, shown=lambda t: t in (12, 13))):
        # The EXIF times go back by an hour after the tenth.
        taken = datetime(2026, 10, 25, 2, 50) + timedelta(minutes=t)
        exif = Image.Exif()
        if form == "exif":
            taken -= timedelta(hours=t >= 10)
            exif.get_ifd(0x8769)[0x9003] = f"{taken:%Y:%m:%d %H:%M:%S}"
        name = f"{t:03d}" if form == "exif" else taken.strftime(form)
        Image.fromarray(picture[..., ::-1]).save(f"a/{name}.jpg", exif=exif, quality=95)
    (event,) = clips.table(separate("a", write="events"))
    hour = 2 if form == "exif" else 3
    assert (event["start_seconds"], event["start_time"]) == (
        "720.000",
        f"2026-10-25T0{hour}:02:00.000",
    )
