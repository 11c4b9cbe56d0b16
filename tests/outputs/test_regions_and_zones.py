"""Regions and zones apply to objects that are tracked over the whole picture."""

import re
from pathlib import Path

import pytest

from slr_video import separate
from tests import clips


@pytest.fixture
def there_and_back():
    across = list(clips.frames(45, shown=lambda t: t < 24))
    return clips.write_video("a.mp4", across + across[::-1])


def test_zones_are_named_in_the_order_entered_and_hide_nothing(there_and_back):
    zones = {"gate": (0, 0, 25, 64), "lawn": "70,0,26,64", "roof": (0, 0, 96, 8)}
    report = separate(there_and_back, write="events,objects", zone=zones)
    assert [row["zones"] for row in clips.table(report)] == ["gate>lawn", "lawn>gate"]
    plain = separate(there_and_back, output="plain", write="events")
    assert clips.event_times(report) == clips.event_times(plain)


@pytest.mark.parametrize(
    "text",
    ['zone = ["gate=0,0,25,64"]', "[zone]\ngate = [0, 0, 25, 64]", 'zone.gate = "0,0,25,64"'],
)
def test_zones_in_a_config(clip, cli, text):
    Path("a.toml").write_text(text)
    assert cli("separate", clip, "--write", "events", "--config", "a.toml").status == 0
    assert separate(clip, write="events", zone="gate=0,0,25,64")["skipped"]


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=1+1", "'=1+1"), ('é, "x"\r', 'é, "x"'), ("a>b", "a\u203ab"), ("@a", "'@a")],
)
def test_a_zones_name_stays_text(clip, name, cell):
    report = separate(clip, write="events", zone={name: (0, 0, 96, 64)})
    assert [row["zones"] for row in clips.table(report)] == [cell]


@pytest.mark.parametrize(
    ("zones", "cause"),
    [
        (["a=0,0,9,9", "a=5,5,9,9"], "used twice"),
        (["a=500,0,9,9"], "outside the 96 x 64 picture"),
        (["0,0,9,9"], "NAME=REGION"),
        (["a=1,2,3"], "X,Y,WIDTH,HEIGHT"),
        (["a=none.png"], "none.png"),
    ],
)
def test_a_bad_zone_is_one_line(clip, cli, zones, cause):
    ran = cli("separate", clip, *(f"--zone={zone}" for zone in zones))
    assert (ran.status > 0, ran.err.count("\n"), cause in ran.err) == (True, 1, True)
    assert not list(Path().glob("separated/*"))


@pytest.mark.parametrize("step", [1, 4])
def test_a_line_is_a_tripwire_at_any_speed(step):
    across = list(clips.frames(240, 240, shown=lambda t: t < 70))[::step]
    report = separate(
        clips.write_video("a.mp4", across, rate=30), write="events", roi=(120, 0, 1, 64)
    )
    ((start, end),) = clips.event_times(report)
    assert start - 0.05 <= 36 / step / 30 <= end < start + 0.5


def test_what_is_too_small_is_told_with_a_value_that_finds_it(clip):
    report = separate(clip, write="events", min_area=2000)
    (value,) = re.findall(r"--min-area (\d+) would", report["warnings"][0])
    assert report["events"] == 0
    assert separate(clip, write="events", min_area=value, overwrite=True)["events"] == 1
