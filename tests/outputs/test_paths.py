"""Where objects went, how far and how fast."""

import cv2
import numpy as np
import pytest

from slr_video import OptionError, separate
from tests import clips


def disc_video(place, count=80, seed=0):
    pictures = list(clips.frames(count, 200, 160, shown=lambda t: False, seed=seed))
    for t, picture in enumerate(pictures):
        if 5 <= t < count - 5:
            cv2.circle(picture, np.int32(np.round(place(t - 5))), 8, (20, 20, 190), -1)
    return clips.write_video("disc.mp4", pictures)


def circle(t):
    return 100 + 50 * np.cos(t / 12), 80 + 50 * np.sin(t / 12)


def test_the_path_distance_and_speed_of_a_known_way():
    report = separate(path := disc_video(circle), write="paths,objects")
    rows = clips.table(report, "paths")
    found = [(float(row["x"]) - 0.5, float(row["y"]) - 0.5) for row in rows]
    assert np.abs(np.subtract(found, [circle(t) for t in range(70)])).max() < 1.5
    assert [int(row["area"]) for row in rows] == pytest.approx([np.pi * 64] * 70, rel=0.25)
    (row,) = clips.table(report, "objects")
    assert float(row["distance"]) == pytest.approx(69 * 50 / 12, rel=0.02)
    assert float(row["speed"]) == pytest.approx(500 / 12, rel=0.02)
    for scale in (0.002, "50px=10cm"):
        (scaled,) = clips.table(
            separate(path, write="objects", scale=scale, overwrite=True), "objects"
        )
        assert float(scaled["speed"]) == pytest.approx(float(row["speed"]) / 500, rel=1e-3)


def test_standing_still_adds_no_distance_and_takes_nothing_from_the_speed():
    def with_a_pause(t):
        return 20 + 4 * (min(t, 20) + max(t - 70, 0)), 80

    (row,) = clips.table(separate(disc_video(with_a_pause, 101), write="objects"), "objects")
    assert float(row["distance"]) == pytest.approx(160, rel=0.03)
    assert float(row["speed"]) == pytest.approx(40, rel=0.1)


@pytest.mark.parametrize("scale", ["0", "-1", "nan", "0px=1m", "big"])
def test_a_wrong_scale_is_refused(clip, scale):
    with pytest.raises(OptionError, match="scale"):
        separate(clip, scale=scale)


def test_a_region_for_one_camera_leaves_the_others_alone(cli):
    for name in ("a.mp4", "b.mp4"):
        clips.write_video(name)
    regions = "--roi", "a.mp4:0,0,5,5", "--ignore", "typo:0,0,96,64"
    ran = cli("separate", "a.mp4", "b.mp4", "--write", "events", "--json", *regions)
    assert [line["events"] for line in ran.lines] == [0, 1]
    assert "'typo'" in ran.err
