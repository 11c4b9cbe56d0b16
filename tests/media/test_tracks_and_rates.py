"""Files whose tracks, rates, matrices or cuts are out of the ordinary."""

import csv
import os
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import pytest

from slr_video import InputError, OutputError, separate
from slr_video.media.reading.images import read_mask
from tests import clips


def visit(count=40, first=20, last=30):
    return list(clips.frames(count, shown=lambda t: first <= t < last))


def with_tracks(name, *tracks):
    with av.open(name, "w") as box:
        streams = [box.add_stream("libx264", clips.RATE, width=96, height=64) for _ in tracks]
        for stream, pictures in zip(streams, tracks, strict=True):
            for picture in pictures:
                box.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "bgr24")))
            box.mux(stream.encode())
    return name


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
def test_a_thumbnail_is_passed_over_and_a_second_view_is_named(suffix):
    report = separate(with_tracks(f"a.{suffix}", visit(1), visit()), write="events")
    assert (report["frames_read"], report["warnings"]) == (40, [])
    path = with_tracks(f"b.{suffix}", visit(last=0), visit())
    report = separate(path, write="events")
    assert (report["events"], "--track 2" in report["warnings"][0]) == (0, True)
    report = separate(path, write="events", track=2, overwrite=True)
    assert (clips.event_times(report), report["warnings"]) == ([(2, 3)], [])
    with pytest.raises(InputError, match="no video track 3"):
        separate(path, track=3)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.h264", {}),
        ("a.hevc", {"codec": "libx265"}),
        ("a.mjpeg", {"codec": "mjpeg", "pix_fmt": "yuvj420p"}),
        ("a.mp4", {"rate": 90_000}),
        ("a.ts", {"rate": 90_000}),
    ],
)
def test_fps_times_video_that_has_no_usable_timestamps(name, options):
    path = clips.write_video(name, visit(), **options)
    assert "--fps" in separate(path, write="events", output="without")["warnings"][0]
    report = separate(path, write="events,clips", fps=2)
    assert (clips.event_times(report), report["warnings"]) == ([(10, 15)], [])
    with pytest.raises(OutputError, match=r"\(fps\)"):
        separate(path, write="events", output="without", fps=25)


def test_plausible_timestamps_are_kept_whatever_fps_says():
    report = separate(clips.write_video("a.mp4", visit()), write="events", fps=2)
    assert clips.event_times(report) == [(2, 3)]


@pytest.mark.parametrize("hflip", [False, True])
@pytest.mark.parametrize("turns", range(4))
def test_a_display_matrix_turns_and_mirrors(turns, hflip):
    frames = visit(8, last=0)

    def prepare(_, stream):
        stream.set_display_rotation(90 * turns, hflip=hflip)

    separate(clips.write_video("a.mp4", frames, prepare=prepare), write="plate")
    expected = np.rot90(frames[0], turns)[:, :: -1 if hflip else 1]
    assert np.abs(clips.read_png("separated/a/background.png") - expected.astype(int)).mean() < 4


@pytest.mark.parametrize(
    ("matrix", "codes", "bgr"),
    [
        (8, (85, 94, 197), (40, 40, 200)),
        (10, (108, 97, 210), (40, 40, 200)),
        (12, (80, 112, 198), (40, 40, 200)),
        (14, (126, 128, 128), (128, 128, 128)),
    ],
)
def test_matrices_that_the_scaler_lacks(matrix, codes, bgr):
    planes = np.ones((3, 64, 96), np.uint8) * np.uint8(codes)[:, None, None]
    with av.open("a.mkv", "w") as box:
        stream = box.add_stream("libx264", 10, width=96, height=64, pix_fmt="yuv444p")
        stream.codec_context.colorspace = matrix
        for _ in range(6):
            frame = av.VideoFrame.from_ndarray(planes, "yuv444p")
            frame.colorspace = matrix
            box.mux(stream.encode(frame))
        box.mux(stream.encode())
    report = separate("a.mkv", write="plate")
    assert bool(report["warnings"]) == (matrix == 14)
    assert clips.read_png("separated/a/background.png")[9, 9].tolist() == pytest.approx(bgr, abs=8)


@pytest.mark.parametrize("suffix", ["png", "webp", "tif"])
@pytest.mark.parametrize(("paint", "hidden"), [(0, 0), (255, 255), ((200, 30, 30), 255)])
def test_a_region_on_a_transparent_layer_is_what_was_painted(suffix, paint, hidden):
    layer = np.full((20, 30, 4), (*[hidden] * 3, 0), np.uint8)
    layer[4:9, 5:20, :3], layer[4:9, 5:20, 3] = paint, 200
    cv2.imwrite(f"r.{suffix}", layer)
    assert np.array_equal(read_mask(Path(f"r.{suffix}")), layer[..., 3] > 0)


@pytest.mark.parametrize("place", range(3))
def test_an_empty_file_in_a_recording_is_a_loss(place):
    names = [clips.write_video(f"{i}.mp4", visit()) for i in range(3)]
    names[place].write_bytes(b"")
    report = separate(names, join=True, write="events")
    assert (report["status"], clips.event_times(report)) == ("damaged", [(2, 3), (6, 7)])
    assert f"{place}.mp4" in report["warnings"][0]


def split_by_packets(path, at):
    with av.open(str(path)) as box:
        stream = box.streams.video[0]
        packets = [packet for packet in box.demux(stream) if packet.size]
        for i, part in enumerate((packets[:at], packets[at:])):
            with av.open(f"{i}{path.suffix}", "w") as out:
                copy, zero = out.add_stream_from_template(stream), part[0].dts
                for packet in part:
                    packet.stream, packet.pts, packet.dts = copy, *[packet.pts - zero] * 2
                    out.mux(packet)


@pytest.mark.parametrize(
    ("name", "codec", "odd_bytes"),
    [
        ("a.ts", "libx264", 0),
        ("a.ts", "libx264", 250),
        ("a.ts", "libx265", 0),
        ("a.h264", "libx264", 7),
        ("a.mkv", "libx264", None),
    ],
)
def test_a_stream_that_was_cut_between_key_frames_is_whole(name, codec, odd_bytes):
    options = {"g": "40", "bf": "0", "sc_threshold": "0"}
    path = clips.write_video(name, visit(60), codec=codec, options=options)
    names = [Path(f"{i}{path.suffix}") for i in range(2)]
    if odd_bytes is None:
        split_by_packets(path, 15)
    else:
        data, cut = path.read_bytes(), clips.packet_spans(path)[15][0] + odd_bytes
        names[0].write_bytes(data[:cut])
        names[1].write_bytes(data[cut:])
    report = separate(names, join=True, write="events", fps=10)
    assert (report["frames_read"], report["warnings"]) == (60, [])
    assert clips.event_times(report) == [(2, 3)]
    row = clips.table(report)[0]
    assert row["file"] == names[1].name
    assert float(row["file_start_seconds"]) == pytest.approx(0.5, abs=0.11)


def test_another_list_of_the_same_size_is_not_taken_for_done():
    for name, first in (("0", 0), ("1", 10), ("2", 20)):
        path = clips.write_video(f"{name}.avi", visit(first=first), codec="rawvideo")
        os.utime(path, (1, 1))
    separate(["0.avi", "1.avi"], join=True, write="events")
    other = separate(["0.avi", "2.avi"], join=True, write="events")
    assert (other["skipped"], Path(other["output"]).name == "0-joined") == (False, False)


def test_a_carriage_return_in_a_name_stays_in_its_cell():
    names = [clips.write_video(f"a\r{i}.mp4", visit()) for i in range(2)]
    report = separate(names, join=True, write="events")
    with open(Path(report["output"], "events.csv"), newline="") as file:
        assert [row["file"] for row in csv.DictReader(file)] == list(map(str, names))


def test_a_tilde_in_a_config_is_the_home_folder(clip, cli, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    Path("c.toml").write_text('output = "~/results"\nwrite = "plate"')
    assert cli("separate", clip, "--config", "c.toml").status == 0
    assert separate(clip, config="c.toml")["output"] == str(tmp_path / "home/results/clip")


def field_coded(name, count):
    """H.264 with a packet for each field, which x264 cannot write. Its pixels are stored raw."""

    def golomb(value):
        return f"{value + 1:b}".zfill(2 * (value + 1).bit_length() - 1)

    def packed(bits):
        bits += "0" * (-len(bits) % 8)
        return int(bits, 2).to_bytes(len(bits) // 8)

    size = golomb(1) + golomb(0)
    sps = b"\x67\x4d\x00\x1e" + packed("11" + golomb(2) + golomb(1) + "0" + size + "001001")
    pps = b"\x68" + packed("1100111000111100" + "1")
    with av.open(name, "w") as box:
        stream = box.add_stream("libx264", 25, width=32, height=32)
        for field in range(2 * count):
            head = "1" + golomb(7) + "1" + f"{field // 2 % 16:04b}1{field % 2}"
            head += ("100" if field == 0 else "0") + "1" + golomb(1)
            raw = bytes([100 + field // 2]) * 384
            data = packed(head + golomb(25)) + raw + packed(golomb(25)) + raw + b"\x80"
            units = [sps, pps, b"\x65" + data] if field == 0 else [b"\x41" + data]
            packet = av.Packet(b"".join(b"\0\0\0\1" + unit for unit in units))
            packet.stream, packet.time_base, packet.is_keyframe = stream, Fraction(1, 50), not field
            packet.pts = packet.dts = field
            box.mux(packet)
    return name


def test_a_packet_for_each_field_is_no_damage():
    report = separate(field_coded("a.ts", 30), write="masks")
    assert (report["status"], report["frames_read"], report["input"]["fps"]) == ("done", 30, 25)


@pytest.mark.parametrize("repeats", [5, 15, 30])
def test_a_slow_camera_whose_frames_are_repeated(repeats):
    walls = list(clips.frames(240 // repeats, 200, shown=lambda t: False))
    for index, wall in enumerate(walls):
        if 0 <= (seconds := index * repeats / 30 - 2) < 4:
            wall[24:40, 10 + round(45 * seconds) :][:, :14] = 20, 20, 190
    path = clips.write_video("a.mp4", np.repeat(walls, repeats, axis=0), rate=30)
    report = separate(path, write="events")
    assert (clips.event_times(report), report["objects"]) == ([(2, 6)], 1)
