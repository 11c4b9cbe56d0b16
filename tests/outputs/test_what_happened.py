"""Objects, events, clips and the options around them, on drawn scenes."""

from pathlib import Path

import cv2
import numpy as np
import pytest

from scripts.draw_demo import draw_figure
from slr_video import InputError, OptionError, separate
from tests import clips, scenes
from tests.clips import event_times as times
from tests.clips import table


def told(actors, count, **options):
    path = clips.write_video("c.mp4", scenes.film(count, actors=actors).frames)
    return separate(path, **{"write": "events,objects,tracks,masks"} | options)


def test_a_car_that_parks_ends_its_event_and_hides_nobody():
    def actors(t, frame, mask):
        if t >= 30:
            x = min(4 * (t - 30), 120)
            frame[100:122, max(x - 40, 0) : x + 1] = scenes.BLUE
        if t >= 130:
            draw_figure(frame, mask, 5 * (t - 130), 130, 50, scenes.RED)

    report = told(actors, 190)
    assert np.array(times(report)) == pytest.approx(np.array([(3, 6), (13, 18)]), abs=0.5)
    assert clips.masks(report)["000120"][105:118, 85:115].all()
    walker, car = table(report, "objects")
    assert (car["event"], car["came_from"], car["went_to"]) == ("1", "left", "inside")
    assert float(car["rest_seconds"]) == pytest.approx(13, abs=0.6)
    assert (walker["event"], walker["went_to"], float(walker["rest_seconds"])) == ("2", "right", 0)


def test_someone_who_stands_and_fidgets_is_not_at_rest():
    def actors(t, frame, mask):
        if t >= 30:
            draw_figure(frame, mask, x := min(4 * (t - 30), 100), 125, 70, scenes.RED)
            cv2.line(frame, (x, 75), (x + 16, 75 + round(9 * np.sin(t))), scenes.RED, 4)

    assert np.array(times(told(actors, 150))) == pytest.approx(np.array([(3, 15)]), abs=0.3)


def test_what_never_travels_makes_no_event():
    def actors(t, frame, mask):
        frame[10:22, 10:22] = (0, 0, 255) if t // 8 % 4 == 1 else frame[10:22, 10:22]
        cv2.putText(mask, f"{t // 10 + 95:03d}", (180, 130), 0, 0.5, 255, 2)
        frame[mask > 0] = 255
        frame[:] = np.roll(frame, 40, axis=1) if t in (40, 45) else frame

    report = told(actors, 90)
    assert sum(mask.any() for mask in clips.masks(report).values()) > 10
    assert (times(report), table(report, "objects")) == ([], [])


def test_people_keep_their_numbers_through_passing_and_hiding():
    def actors(t, frame, mask):
        post = frame[:, 40:70].copy()
        draw_figure(frame, mask, 3 * t, 125, 50, scenes.RED)
        draw_figure(frame, mask, 240 - 3 * t, 128, 50, scenes.BLUE)
        frame[:, 40:70] = post

    report = told(actors, 80, window=30)
    rows = np.loadtxt(Path(report["output"]) / "tracks.txt", delimiter=",")
    assert report["objects"] == len(set(rows[:, 1])) == 2
    for number in (1, 2):
        own = rows[rows[:, 1] == number]
        truth = 3 * (own[:, 0] - 1) if own[0, 2] < 100 else 240 - 3 * (own[:, 0] - 1)
        assert len(own) >= 78
        assert np.abs(own[:, 2] + own[:, 4] / 2 - truth).max() < 25


@pytest.mark.parametrize(("side", "options"), [(22, {}), (4, {"min_area": 10})])
def test_small_things_are_found_at_720p(side, options):
    frames = list(clips.frames(20, 1280, 720, shown=lambda t: False))
    for t, frame in enumerate(frames):
        frame[500 : 500 + side, 100 + 6 * t : 100 + 6 * t + side] = 95
    report = separate(clips.write_stills("s", frames, "{}.bmp"), write="events", **options)
    assert times(report) == [(0, 0.8)]


def test_a_cutout_is_the_source_with_an_alpha_that_agrees_with_the_mask():
    report = separate(clips.write_stills("s", name="{}.png"), write="cutout,masks")
    cutout, mask = clips.read_png("separated/s/cutout/7.png"), clips.masks(report)["7"]
    assert np.array_equal(cutout[..., 3] > 127, mask > 0)
    opaque = cutout[..., 3] == 255
    assert opaque.sum() > 0.8 * np.count_nonzero(mask)
    assert np.array_equal(cutout[opaque, :3], clips.read_png("s/7.png")[opaque])


@pytest.mark.parametrize("suffix", ["mp4", "h264"])
def test_joined_files_are_one_recording(suffix, cli):
    frames = list(clips.frames(90, shown=lambda t: 20 <= t < 45 or 70 <= t < 85))
    names = [f"=cam{number}.{suffix}" for number in (2, 9, 10)]
    for i, name in enumerate(names):
        clips.write_video(name, frames[30 * i : 30 * i + 30], options={"bf": "0"})
    ran = cli("separate", *sorted(names), "--join", "--write", "events,masks,clips", "--json")
    assert (ran.status, len(clips.masks(ran.lines[0]))) == (0, 90)
    cells = [list(row.values())[-9:-5] for row in table(ran.lines[0])]
    assert cells == [
        [f"./{names[0]}", "2.000", f"./{names[1]}", "1.500"],
        [f"./{names[2]}", "1.000", f"./{names[2]}", "2.500"],
    ]
    assert len(clips.decoded("separated/=cam2-joined/clips/0001.mp4")[0]) == 45
    assert separate(names, join=True, write="events,masks,clips")["skipped"]


def test_what_does_not_fit_is_refused_with_both_sizes(clip):
    clips.write_video("wide.mp4", clips.frames(width=128))
    cv2.imwrite("wide.png", next(clips.frames(width=128)))
    for path, options in (([clip, "wide.mp4"], {"join": True}), (clip, {"background": "wide.png"})):
        with pytest.raises(InputError, match=r"wide\.\w+ is 128 x 64, but .* is 96 x 64"):
            separate(path, **options)
    assert not list(Path().glob("separated/*"))


def test_a_given_background_shows_what_never_moves():
    scene = scenes.lingering(30, stays=2)
    cv2.imwrite("empty.png", np.uint8(scene.backgrounds[0] * 0.8))
    report = separate(clips.write_stills("s", scene.frames), write="masks", background="empty.png")
    assert scenes.f_measure(list(clips.masks(report).values()), scene.masks) > 0.9


def test_a_polygon_is_a_region(clip):
    whole = np.array(list(clips.masks(separate(clip, write="masks")).values()))
    report = separate(clip, write="masks", output="part", roi="0,0,64,64,0,64")
    below = np.tri(64, 96, dtype=bool)
    assert np.array_equal(list(clips.masks(report).values()), whole * below)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_as_notepad_saves_it_and_a_flag_wins(encoding, clip, cli):
    lines = ["# día", 'write = ["events"]', "min-area = 500", "ignore = [0, 0, 9, 9]"]
    lines += ["sensitivity = 2", "end = 00:00:02", 'output = "é"', "json = true"]
    Path("c.toml").write_bytes("\r\n".join(lines).encode(encoding))
    cli("separate", clip, "--config", "c.toml", "--sensitivity", "1")
    options = clips.report("é/clip")["options"]
    found = [options[key] for key in ("write", "min_area", "ignore", "sensitivity", "end")]
    assert found == [["events"], "500", ["0,0,9,9"], 1, "00:00:02"]
    assert separate(clip, config="c.toml", sensitivity=1.0)["skipped"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("min-aera = 3", "no key 'min-aera'; the nearest is 'min-area'"),
        ('output = "C:\\Users"', "single quotes"),
        ("sensitivity =\u00a02", "no-break space"),
        ("write = \u201cmasks\u201d", "quotation mark"),
        ('overwrite = "no"', "true or false"),
        ('sensitivity = "high"', "sensitivity"),
    ],
)
def test_a_bad_config_names_its_fault(text, cause, clip, cli):
    Path("c.toml").write_text(text, "utf-8")
    ran = cli("separate", clip, "--config", "c.toml")
    assert (ran.status, cause in ran.err) == (2, True)
    with pytest.raises(OptionError, match=cause):
        separate(clip, config="c.toml")
