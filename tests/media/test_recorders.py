"""The times and cameras in the names that recorders give."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

from slr_video.media.reading.camera_names import camera_name
from slr_video.media.reading.clocks import clock_of_video

CREATED = datetime(2026, 1, 2, 21, 15, 41, tzinfo=UTC)
DAHUA = "2026-01-02/{}/dav/22/22.15.40-22.16.10[M][0@0][0]"


@pytest.mark.parametrize(
    ("name", "offset"),
    [
        ("2026-01-02_ch03_22-15-40", ""),
        ("2026-01-02_03_22-15-40", ""),
        ("2026-01-02_ch03_221540", ""),
        ("2026-01-02/gate_221540", ""),
        ("2026-01-02_22h15m40s", ""),
        ("2026-01-02_22-15-40-0001", ""),
        ("20260102_221540-0900", ""),
        ("RecM01_20260102_221540_221610_6732828_1A2B3C", ""),
        (DAHUA.format("001"), ""),
        ("2026-01-02T22-15-40-0800", "-08:00"),
        ("2026-01-02T22:15:40-08:00", "-08:00"),
        ("2026-01-02T22-15-40+0530", "+05:30"),
        ("20260102T221540Z", "+00:00"),
        ("2026-01-02 22.15.40 UTC", "+00:00"),
        ("PXL_20260102_221540000.TS", "+00:00"),
        ("recordings/2026-01-02/22/gate/15.40", "+00:00"),
    ],
)
def test_the_time_in_a_name(name, offset):
    clock = clock_of_video(Path(f"{name}.mp4"), CREATED)
    assert (clock.start.isoformat(), clock.origin) == (f"2026-01-02T22:15:40{offset}", "name")


@pytest.mark.parametrize("created", [CREATED, None])
@pytest.mark.parametrize(
    "name",
    [
        "2026-01-02/take-04-0017",
        "2026-01-02/113208/113208-video",
        "2026-01-02/IMG_001234",
        "2026-01-02_take_001234",
    ],
)
def test_a_counter_is_no_time(name, created):
    assert clock_of_video(Path(f"{name}.mp4"), created) == (created and (created, "metadata"))


def test_six_digits_alone_yield_to_metadata():
    assert clock_of_video(Path("2026-01-02/113208.mp4"), CREATED).start == CREATED


@pytest.mark.parametrize(
    ("name", "camera"),
    [
        ("gate/gate_20260102_221540", "gate"),
        ("car/2026-01-02_22-15-40-front", "car front"),
        ("nvr/1/20260102_221540", "1"),
        ("nvr/D1/2026-01-02/22-15-40", "D1"),
        ("nvr/2026-01-02/2/22-15-40", "2"),
        ("nvr/192.168.1.64/20260102_221540", "192.168.1.64"),
        ("nvr/192.168.1.64_01_20260102221540123", "nvr 192.168.1.64 01"),
        ("gate/2026/01/02/22/15.40", "gate"),
        ("gate/2026Y01M02D22H/15M40S", "gate"),
        ("recordings/2026-01-02/22/gate/15.40", "gate"),
        ("gate/" + DAHUA.format("001"), "gate"),
        ("4K05A12PAG1/" + DAHUA.format("002"), "4K05A12PAG1 2"),
        ("gate/Mp4Record/2026-01-02/RecM01_20260102_221540_221610_6732828_1A2B3C", "gate"),
        ("gate/2026-01-02/RecM02_DST20260102_221540_221610_0_5514C080000000_A3B1F", "gate"),
        ("events/3/2026-01-02/113208/113208-video", "3"),
        ("events/gate/2026-01-02/87/87-video", "gate"),
        ("bike/DCIM/100GOPRO/GX010001", "bike"),
    ],
)
def test_the_camera(name, camera):
    assert camera_name(Path(f"/srv/{name}.mp4")) == camera
