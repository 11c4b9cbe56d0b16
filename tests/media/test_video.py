import os
import socket
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import av
import av.filter
import cv2
import numpy as np
import pytest

from slr_video import InputError, separate
from slr_video.media.reading.timestamps import Timestamps
from tests import clips, scenes

TRUTH = [clips.block_mask(t) for t in range(24)]


def assert_whole(report, truth=TRUTH):
    assert (report["status"], report["warnings"]) == ("done", [])
    masks = clips.masks(report)
    assert list(masks) == [f"{number:06d}" for number in range(1, len(truth) + 1)]
    assert scenes.f_measure(list(masks.values()), truth) > 0.8


KINDS = {
    "h264.mp4": {},
    "h264.mov": {},
    "h264.mkv": {},
    "h264.ts": {},
    "h264.flv": {},
    "h264.avi": {},
    "fragmented.mp4": {"container_options": {"movflags": "frag_keyframe+empty_moov"}},
    "live.mkv": {"container_options": {"live": "1"}},
    "blu-ray.ts": {"container_options": {"mpegts_m2ts_mode": "1"}},
    "hevc.mp4": {"codec": "libx265", "options": {"x265-params": "log-level=none:crf=20"}},
    "vp9.webm": {"codec": "libvpx-vp9"},
    "av1.mkv": {"codec": "libsvtav1"},
    "mjpeg.avi": {"codec": "mjpeg", "pix_fmt": "yuvj420p"},
    "mpeg2.mpg": {"codec": "mpeg2video", "rate": 25},
    "interlaced.ts": {"codec": "mpeg2video", "rate": 25, "options": {"flags": "+ildct+ilme"}},
    "animation.gif": {"codec": "gif", "pix_fmt": "rgb8"},
    "ten-bit.mp4": {"pix_fmt": "yuv420p10le"},
    "grey.mkv": {"codec": "ffv1", "pix_fmt": "gray"},
    "raw-h264.txt": {"format": "h264"},
    "raw-h264.bin": {"format": "h264"},
    "raw-hevc.dav": {
        "format": "hevc",
        "codec": "libx265",
        "options": {"x265-params": "log-level=none:crf=20"},
    },
    "raw-mjpeg.jpg": {"format": "mjpeg", "codec": "mjpeg", "pix_fmt": "yuvj420p"},
    "mkv-in-disguise.mp4": {"format": "matroska"},
}


@pytest.mark.parametrize("name", KINDS)
def test_what_recorders_write(name):
    # Run as root, SVT-AV1 leaves its caller's thread at real-time priority, starving other tests.
    with ThreadPoolExecutor(1) as thread:
        video = thread.submit(clips.write_video, name, **KINDS[name]).result()
    assert_whole(separate(video, write="masks", fps=10))


@pytest.mark.parametrize(
    "name",
    [
        "12:30 caméra 100%d.MP4",
        "-dash.mp4",
        "http:x.mp4",
        "a\nb.mp4",
        "..mp4",
        "é" * 125 + ".mp4",
        os.fsdecode(b"caf\xe9.mp4"),
    ],
    ids=ascii,
)
def test_any_file_name(name):
    report = separate(
        clips.write_video(name, format="mp4"), write="masks,background", output="o:%d"
    )
    assert_whole(report)
    assert Path(report["output"]).parent == Path("o:%d").absolute()


@pytest.mark.parametrize("cover_first", [False, True])
def test_sound_and_cover_art_are_passed_over(cover_first, clip):
    with av.open(str(clip)) as source, av.open("rich.mp4", "w") as target:
        sound = target.add_stream("aac", 8000, layout="mono")
        video = None if cover_first else target.add_stream_from_template(source.streams.video[0])
        cover = target.add_stream("png")
        cover.width, cover.height, cover.pix_fmt = 32, 32, "rgb24"
        cover.disposition = av.stream.Disposition.attached_pic.value
        video = video or target.add_stream_from_template(source.streams.video[0])
        target.mux([*cover.encode(av.VideoFrame(32, 32, "rgb24")), *cover.encode(None)])
        for packet in source.demux(video=0):
            if packet.size:
                packet.stream = video
                target.mux(packet)
        # The sound outlasts the picture, which must not make the video look cut short.
        samples = av.AudioFrame.from_ndarray(np.zeros((1, 48000), np.float32), "fltp", "mono")
        samples.sample_rate = 8000
        target.mux([*sound.encode(samples), *sound.encode(None)])
    assert_whole(separate("rich.mp4", write="masks"))


def test_rotation_is_applied_and_pixels_keep_their_shape():
    def prepare(container, stream):
        stream.codec_context.sample_aspect_ratio = Fraction(4, 3)
        stream.set_display_rotation(90)

    report = separate(clips.write_video("turned.mov", prepare=prepare), write="masks,background")
    assert_whole(report, [np.rot90(mask) for mask in TRUTH])
    with av.open("separated/turned/background.mp4") as container:
        assert container.streams.video[0].sample_aspect_ratio == Fraction(3, 4)


def test_a_title_in_an_old_code_page():
    path = clips.write_video("t.mkv", prepare=lambda box, _: box.metadata.update(title="caf?"))
    path.write_bytes(path.read_bytes().replace(b"caf?", b"caf\xe9"))
    assert_whole(separate(path, write="masks"))


def test_lossless_output_keeps_the_pixels_shape():
    def prepare(container, stream):
        stream.codec_context.sample_aspect_ratio = Fraction(4, 3)

    separate(clips.write_video("wide.mp4", prepare=prepare), write="background", format="ffv1")
    with av.open("separated/wide/background.mkv") as container:
        graph = av.filter.Graph()
        source = graph.add_buffer(template=container.streams.video[0])
        as_shown = graph.add("scale", "w=iw*sar:h=ih:eval=frame")
        graph.link_nodes(source, as_shown, graph.add("buffersink")).configure()
        graph.vpush(next(container.decode(video=0)))
        assert graph.vpull().width == 128


def test_an_odd_size_is_padded_only_in_h264():
    path = clips.write_video(
        "odd.mkv", clips.frames(width=97, height=65), codec="ffv1", pix_fmt="bgr0"
    )
    report = separate(path, write="masks,background")
    assert_whole(report, [clips.block_mask(t, 97, 65) for t in range(24)])
    assert clips.decoded("separated/odd/background.mp4")[0][0].shape == (66, 98, 3)


def test_recordings_joined_with_a_new_size_and_clock():
    larger = [cv2.resize(frame, None, fx=2, fy=2) for frame in clips.frames()]
    parts = clips.write_video("a.ts"), clips.write_video("b.ts", larger)
    Path("joined.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    assert_whole(separate("joined.ts", write="masks,background"), TRUTH * 2)
    times = clips.decoded("separated/joined/background.mp4")[1]
    assert times == pytest.approx(np.arange(48) / 10, abs=0.002)


@pytest.mark.parametrize(
    ("matrix", "full"), [("ITU601", False), ("ITU709", False), ("ITU709", True)]
)
def test_colours_are_kept(matrix, full):
    def prepare(container, stream):
        stream.codec_context.colorspace = 1 if matrix == "ITU709" else 6
        stream.codec_context.color_range = 1 + full

    colour = np.full((64, 96, 3), (30, 60, 200), np.uint8)
    reformat = {"dst_colorspace": matrix, "dst_color_range": "JPEG" if full else "MPEG"}
    separate(clips.write_video("c.mp4", [colour] * 6, prepare=prepare, reformat=reformat))
    shown = cv2.VideoCapture("separated/c/background.mp4").read()[1]
    for picture in (shown, clips.read_png("separated/c/background.png")):
        assert np.abs(picture.astype(int) - colour).max() <= 6


@pytest.mark.parametrize(("format", "suffix"), [("h264", "mp4"), ("ffv1", "mkv")])
def test_variable_timing_is_kept(format, suffix):
    times = np.cumsum([0, *[40, 130, 70] * 8])[:24].tolist()
    separate(clips.write_video("v.mkv", times=times), write="foreground", format=format)
    found = clips.decoded(f"separated/v/foreground.{suffix}")[1]
    assert found == pytest.approx(np.array(times) / 1000, abs=0.001)


def test_output_plays_in_a_browser(clip):
    separate(clip)
    data = Path("separated/clip/background.mp4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    with av.open("separated/clip/background.mp4") as container:
        codec = container.streams.video[0].codec_context
        assert (codec.name, codec.pix_fmt) == ("h264", "yuv420p")
        assert container.duration / av.time_base == pytest.approx(2.4, abs=0.01)


def test_sixteen_bit_grey_video_keeps_its_depth():
    deep = [frame[..., 1].astype(np.uint16) * 200 + 7 for frame in clips.frames()]
    separate(
        clips.write_video("d.mkv", deep, codec="ffv1", pix_fmt="gray16le"),
        write="foreground",
        format="ffv1",
    )
    found = clips.decoded("separated/d/foreground.mkv", "gray16le")[0][5]
    assert np.array_equal(found[26:38, 21:30], deep[5][26:38, 21:30])


def test_the_clock_repairs_missing_and_restarted_stamps():
    clock = Timestamps(0.1)
    times = [clock.tick(stamp) for stamp in (0, 0.1, 0, 0.3, 5.0, 0.2, 0.4)]
    assert times == pytest.approx([0, 0.1, 0.2, 0.3, 5.0, 5.1, 5.3])


def test_a_picture_above_8k_is_refused():
    Path("huge.y4m").write_bytes(b"YUV4MPEG2 W12000 H9000 F25:1 C420\nFRAME\n" + bytes(100))
    with pytest.raises(InputError, match="8K"):
        separate("huge.y4m")


@pytest.mark.parametrize(
    "text",
    [
        "#EXTM3U\n#EXT-X-TARGETDURATION:5\n#EXTINF:5,\nhttp://127.0.0.1:{port}/a.ts\n#EXT-X-ENDLIST\n",
        "ffconcat version 1.0\nfile 'http://127.0.0.1:{port}/a.ts'\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:5\n#\0\n#EXTINF:5,\nhttp://127.0.0.1:{port}/a.ts\n",
    ],
)
def test_a_local_file_never_opens_the_network(text):
    with socket.create_server(("127.0.0.1", 0)) as server:
        Path("list.m3u8").write_text(text.format(port=server.getsockname()[1]))
        with pytest.raises(InputError):
            separate("list.m3u8")
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
