"""The two videos: their sound, the backdrop, what is left of the source, and one file or a pipe."""

import os
import subprocess
from pathlib import Path

import av
import cv2
import numpy as np
import pytest

from slr_video import OutputError, separate
from slr_video.outputs import foreground
from tests import clips, scenes

VIDEOS = "background.mp4", "foreground.mp4", "overlay.mp4", "cutout.mov"
WITH_SOUND = "background,foreground,overlay,cutout-video"


def with_tone(name, loud=(2, 3), codec="aac"):
    """Four seconds, with a tone between two times."""
    sound = []
    return clips.write_video(
        name,
        clips.frames(40),
        options={"g": "10", "bf": "0"},
        prepare=lambda box, _: sound.append(box.add_stream(codec, 48_000, layout="mono")),
        finish=lambda box: clips.mux_tone(box, sound[0], 4, loud),
    )


def tone_in(path):
    """When it starts and ends, in seconds after the first picture."""
    with av.open(str(path)) as file:
        zero = float(file.streams.video[0].start_time * file.streams.video[0].time_base)
        loud = []
        for frame in file.decode(audio=0):
            places = np.flatnonzero(np.abs(frame.to_ndarray()[0]) > 0.2)
            loud += list(frame.time + places / frame.rate - zero)
    return pytest.approx((loud[0], loud[-1]), abs=0.04)


@pytest.mark.parametrize(
    ("name", "codec", "options", "expected"),
    [
        ("a.mp4", "aac", {}, (2, 3)),
        ("a.mp4", "aac", {"start": "1.5s", "end": "2.5s"}, (0.5, 1)),
        ("a.mkv", "pcm_s16le", {"start": 11}, (1, 2)),
    ],
)
def test_sound_is_in_step(name, codec, options, expected):
    separate(with_tone(name, codec=codec), write=WITH_SOUND, **options)
    assert [tone_in(Path("separated/a", video)) for video in VIDEOS] == [expected] * 4


def test_sound_is_in_step_across_a_join_with_a_silent_file():
    names = clips.write_video("0.mp4", clips.frames(20)), with_tone("1.mp4")
    separate(names, join=True, write="foreground", format="ffv1")
    assert tone_in("separated/0-joined/foreground.mkv") == (4, 5)


def test_a_streams_videos_have_its_sound():
    data = with_tone("a.ts").read_bytes()
    clips.start("separate", "-", "--write", WITH_SOUND, stdin=subprocess.PIPE).communicate(data)
    assert [tone_in(Path("separated/stdin", video)) for video in VIDEOS] == [(2, 3)] * 4


def test_the_background_is_the_source_without_its_objects():
    scene = scenes.water()
    stills = clips.write_stills("a", scene.frames[:40])
    separate(stills, write="background,low-rank", format="png")
    frame, truth, walker = scene.frames[25], scene.backgrounds[25], scene.masks[25]
    found, still = (
        clips.read_png(f"separated/a/{n}/frame_26.png") for n in ("background", "low-rank")
    )
    far = cv2.dilate(walker, np.ones((41, 41), np.uint8)) == 0
    assert (found[far] == frame[far]).mean() > 0.99
    assert cv2.PSNR(still[far], truth[far]) < 30
    assert np.abs(found[walker > 0].mean(axis=0) - truth[walker > 0].mean(axis=0)).max() < 8


def test_a_shadow_is_taken_out_with_its_object():
    scene = scenes.shadowed()
    separate(clips.write_stills("a", scene.frames[:60]), write="background", format="png")
    found = clips.read_png("separated/a/background/frame_41.png")
    assert cv2.absdiff(found, scene.backgrounds[40]).max() < 20


@pytest.mark.parametrize(
    ("backdrop", "bgr"),
    [
        ("green", (0, 255, 0)),
        ("#204060", (96, 64, 32)),
        ("32,64,96", (96, 64, 32)),
        ("Navy", (128, 0, 0)),
    ],
)
def test_a_colour_behind_the_foreground(clip, backdrop, bgr):
    separate(clip, write="foreground", format="png", backdrop=backdrop)
    picture = clips.read_png("separated/clip/foreground/000010.png")
    assert (tuple(picture[2, 2]), picture[32, 38, 2] > 150) == (bgr, True)


def test_a_picture_is_cropped_to_fill_the_frame(clip):
    wide = np.full((100, 450, 3), 255, np.uint8)
    wide[:, 150:300] = 90, 10, 0
    cv2.imwrite("wide.png", wide)
    separate(clip, write="foreground", format="png", backdrop="wide.png")
    assert (clips.read_png("separated/clip/foreground/000010.png")[:15] == (90, 10, 0)).all()
    with pytest.raises(OutputError, match="backdrop="):
        separate(clip, write="events", overwrite=True)


def test_the_blurred_scene_has_no_halo_of_the_object(clip):
    separate(clip, write="foreground", format="png", backdrop="blur")
    around = clips.read_png("separated/clip/foreground/000010.png")[20:22, 28:48]
    assert np.abs(around - np.array([170, 150, 120])).max() < 20
    sharp = clips.decoded(clip)[0][9][20:22, 28:48]
    assert (
        np.abs(np.diff(around[..., 1] * 1.0)).mean()
        < np.abs(np.diff(sharp[..., 1] * 1.0)).mean() / 2
    )


@pytest.mark.parametrize("backdrop", ["greeen", "missing.png", "300,0,0"])
def test_a_backdrop_that_is_none_is_refused(clip, cli, backdrop):
    ran = cli("separate", clip, "--backdrop", backdrop)
    assert (ran.status, ran.err.count("\n"), os.listdir()) == (2, 1, ["clip.mp4"])


@pytest.mark.parametrize(
    ("name", "flags", "codec"),
    [
        ("fg.mp4", [], "h264"),
        ("bg.mkv", ["--write", "background"], "h264"),
        ("bg.mkv", ["--format", "ffv1"], "ffv1"),
        ("fg.MOV", [], "prores"),
    ],
)
def test_one_video_and_nothing_else(cli, name, flags, codec):
    ran = cli("separate", with_tone("a.mp4"), "-o", name, *flags, "--json")
    assert (ran.lines[0]["output"], sorted(os.listdir())) == (
        os.path.abspath(name),
        ["a.mp4", name],
    )
    with av.open(name) as file:
        assert file.streams.video[0].codec_context.name == codec
    assert (len(clips.decoded(name)[0]), tone_in(name)) == (40, (2, 3))


def test_a_file_is_replaced_only_on_request_and_only_by_a_whole_one(clip, cli, monkeypatch):
    Path("fg.mp4").write_text("mine")
    assert "--overwrite" in cli("separate", clip, "-o", "fg.mp4").err
    assert "is the input" in cli("separate", clip, "-o", clip, "--overwrite").err
    with monkeypatch.context() as patch:
        patch.setattr(foreground.Writer, "finish", lambda _: 1 / 0)
        assert cli("separate", clip, "-o", "fg.mp4", "--overwrite").status == 1
    assert (sorted(os.listdir()), Path("fg.mp4").read_text()) == (["clip.mp4", "fg.mp4"], "mine")
    assert cli("separate", clip, "-o", "fg.mp4", "--overwrite").status == 0
    assert len(clips.decoded("fg.mp4")[0]) == 24


def test_a_folder_with_a_videos_name_is_a_folder(clip):
    os.mkdir("out.mp4")
    assert separate(clip, output="out.mp4", write="plate")["output"].endswith("out.mp4/clip")


@pytest.mark.parametrize(
    "flags",
    [
        ["-o", "a.mp4", "--write", "masks"],
        ["-o", "a.mp4", "--write", "background,foreground"],
        ["-o", "a.mp4", "--write", "cutout-video"],
        ["-o", "a.mp4", "--format", "png"],
        ["-o", "a.mp4", "other.mp4"],
        ["-o", "a.webm"],
        ["-o", "-", "--json"],
    ],
)
def test_what_is_not_one_video_is_refused(clip, cli, flags):
    ran = cli("separate", clip, *flags)
    assert (ran.status, ran.err.count("\n"), os.listdir()) == (2, 1, ["clip.mp4"])


@pytest.mark.parametrize("source", ["a.ts", "-"])
def test_a_video_goes_down_a_pipe(source):
    data = with_tone("a.ts").read_bytes()
    piped = clips.start("separate", source, "-o", "-", stdin=subprocess.PIPE).communicate(data)[0]
    assert os.listdir() == ["a.ts"]
    Path("out.mp4").write_bytes(piped)
    assert (len(clips.decoded("out.mp4")[0]), tone_in("out.mp4")) == (40, (2, 3))
