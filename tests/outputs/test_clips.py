"""Clips play, with their own sound, however the source was stored."""

import os
from pathlib import Path

import av
import numpy as np
import pytest

from slr_video import separate
from tests import clips


def with_sound(name, sound, sample_rate=8000, **options):
    """Twelve seconds. The block shows, and a tone sounds, from 5 to 7 s."""

    def prepare(container, _):
        streams.append(container.add_stream(sound, sample_rate, layout="mono"))

    def finish(container):
        clips.mux_tone(container, streams[0], 12, loud=(5, 7))

    streams, pictures = [], clips.frames(120, shown=lambda t: 50 <= t < 70)
    return clips.write_video(name, pictures, prepare=prepare, finish=finish, **options)


def block_shown(pictures):
    return np.flatnonzero([picture[32, :, 0].min() < 60 for picture in pictures])


def first_loud(path):
    with av.open(str(path)) as clip:
        return next(f.time for f in clip.decode(audio=0) if np.abs(f.to_ndarray()).max() > 0.2)


KEYS = {"g": "30"}
OPEN_GOP = {"g": "30", "x264-params": "open-gop=1:b-adapt=0:scenecut=0"}


@pytest.mark.parametrize(
    ("name", "sound", "options", "copied"),
    [
        ("a.mp4", "aac", {"options": KEYS}, True),
        ("a.mkv", "pcm_s16le", {"options": KEYS}, True),
        ("a.ts", "aac", {"options": KEYS}, True),
        ("a.mkv", "libmp3lame", {"options": KEYS}, True),
        ("a.mkv", "libmp3lame", {"options": KEYS, "sample_rate": 44_100}, True),
        ("a.mp4", "aac", {"options": KEYS, "codec": "libx265"}, True),
        ("a.ts", "aac", {"options": OPEN_GOP}, False),
        ("a.mp4", "aac", {"options": OPEN_GOP}, False),
        ("a.avi", "pcm_s16le", {"codec": "mjpeg", "pix_fmt": "yuvj420p"}, False),
    ],
)
def test_a_clip_holds_its_event_and_its_sound_in_step(name, sound, options, copied):
    path = with_sound(name, sound, **options)
    assert separate(path, write="clips", before="0.5s")["warnings"] == []
    assert os.listdir("separated/a/clips") == ["0001.mp4"]
    pictures, seconds = clips.decoded("separated/a/clips/0001.mp4")
    shown = block_shown(pictures)
    assert (seconds[0], len(shown)) == (0, 20)
    assert shown[0] >= 5
    assert 10 <= len(pictures) - shown[-1] <= 16
    assert np.array_equal(pictures[shown[0]], clips.decoded(path)[0][50]) == copied
    assert first_loud("separated/a/clips/0001.mp4") == pytest.approx(seconds[shown[0]], abs=0.2)


def test_each_clip_has_its_own_sound_after_a_clock_restart():
    Path("all.ts").write_bytes(with_sound("a.ts", "aac", 48_000).read_bytes() * 3)
    separate("all.ts", write="clips", before="7s")
    paths = sorted(Path("separated/all/clips").iterdir())
    assert len(paths) == 3
    for path in paths:
        pictures, seconds = clips.decoded(path)
        assert first_loud(path) == pytest.approx(seconds[block_shown(pictures)[0]], abs=0.15)


@pytest.mark.parametrize("name", ["a.ts", "a.mkv"])
def test_an_empty_sound_track_is_left_out_with_a_warning(name):
    path = clips.write_video(name, prepare=lambda box, _: box.add_stream("aac", 8000))
    report = separate(path, write="clips,review")
    assert [text for text in report["warnings"] if "no sound" in text] == report["warnings"] != []
    assert len(clips.decoded("separated/a/clips/0001.mp4")[0]) == 24


@pytest.mark.parametrize(
    ("codec", "key", "changed"),
    [("libx265", "x265-params", "ctu=16:sao=0"), ("libx264", "x264-params", "cabac=0:ref=1")],
)
def test_clips_decode_where_parameter_sets_change(codec, key, changed):
    frames = list(clips.frames(60, shown=lambda t: 20 <= t < 40))
    with open("a.ts", "wb") as file:
        for start, options in ((0, {}), (6000, {key: changed})):
            times = range(start, start + 6000, 100)
            options |= {"bf": "0"}
            part = clips.write_video("p.ts", frames, codec=codec, options=options, times=times)
            file.write(part.read_bytes())
    separate("a.ts", write="clips")
    for name in ("0001.mp4", "0002.mp4"):
        pictures = clips.decoded(f"separated/a/clips/{name}")[0]
        shown = block_shown(pictures)
        assert len(shown) == 20
        assert np.abs(pictures[shown[0]].astype(int) - frames[20]).mean() < 6


@pytest.mark.parametrize("options", [KEYS, OPEN_GOP])
def test_more_clips_do_not_open_the_file_more_often(options, monkeypatch):
    def openings(events):
        frames = list(clips.frames(30, shown=lambda t: 10 <= t < 18)) * events
        path, names, real = clips.write_video("a.mp4", frames, options=options), [], av.open
        with monkeypatch.context() as patch:
            patch.setattr(av, "open", lambda f, *a, **k: names.append(str(f)) or real(f, *a, **k))
            report = separate(path, write="clips,review", jobs=1, overwrite=True)
        assert report["events"] == events
        return sum(name.endswith("/a.mp4") for name in names)

    assert openings(2) == openings(7)
