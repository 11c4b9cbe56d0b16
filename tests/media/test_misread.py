"""Whole files that are easy to misread, or to call damaged."""

import os
import struct
import subprocess
from pathlib import Path

import cv2
import numpy as np
import pytest
import scipy.io
import tifffile

from slr_video import InputError, separate
from slr_video.media import matrices
from tests import clips, scenes

COLOURS = [(40, 40, 200), (0, 255, 0), (200, 40, 40), (245, 245, 245)]
MJPEG = {"codec": "mjpeg", "pix_fmt": "yuvj420p"}


def plate(report):
    return clips.read_png(Path(report["output"]) / "background.png").astype(int)


@pytest.mark.parametrize(
    ("height", "tags"),
    [
        (64, {"colorspace": 1, "color_primaries": 12, "color_trc": 1}),
        (64, {"colorspace": 1, "color_primaries": 1, "color_trc": 9}),
        (64, {"colorspace": 1, "color_primaries": 9, "color_trc": 16}),
        (64, {"colorspace": 1, "color_primaries": 9, "color_trc": 18}),
        (720, {"colorspace": 2}),
    ],
    ids=["P3", "log100", "PQ", "HLG", "untagged HD"],
)
def test_code_values_are_kept(height, tags):
    picture = np.uint8([COLOURS]).repeat(height, 0).repeat(32, 1)
    path = clips.write_video(
        "c.mp4",
        [picture] * 6,
        prepare=lambda _, stream: [setattr(stream.codec_context, *tag) for tag in tags.items()],
        reformat={"dst_colorspace": "ITU709"},
    )
    assert clips.start("separate", path, "--write", "plate").wait(60) == 0
    assert np.abs(plate({"output": "separated/c"})[9, 16::32] - COLOURS).max() <= 4


@pytest.mark.parametrize("hours", [7, 100])
def test_a_long_gap_keeps_its_timing(hours):
    times = [100 * t + 3_600_000 * hours * (t >= 12) for t in range(24)]
    separate(clips.write_video("gap.mkv", times=times), write="background")
    found = clips.decoded("separated/gap/background.mp4")[1]
    assert found == pytest.approx(np.array(times) / 1000, abs=0.001)


@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((f"a.{suffix}", {}) for suffix in ("mp4", "mkv", "ts", "flv", "h264")),
        ("live.mkv", {"container_options": {"live": "1"}}),
        ("a.avi", MJPEG),
        ("a.mjpeg", MJPEG),
        ("a.mjpg", MJPEG | {"format": "mpjpeg"}),
        ("a.mpg", {"codec": "mpeg2video", "rate": 25}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_padding_is_no_damage(name, options, filler):
    path = clips.write_video(name, **options)
    path.write_bytes(path.read_bytes() + filler * 70_001)
    report = separate(path, write="plate", fps=10)
    assert (report["warnings"], report["frames_read"]) == ([], 24)


def test_multipart_mjpeg_is_whole_unless_it_is_cut():
    path = clips.write_video("m.mjpg", format="mpjpeg", **MJPEG)
    assert separate(path, write="plate", fps=10)["warnings"] == []
    path.write_bytes(path.read_bytes()[:-300])
    assert separate(path, write="plate", overwrite=True)["status"] == "damaged"


def test_a_camera_makers_wrapper_is_whole_unless_it_is_cut():
    raw = clips.write_video("raw.h264", options={"bf": "0"})
    data, chunks = raw.read_bytes(), [b"HXVS" + struct.pack("<III", 96, 64, 0)]
    for i, (start, size) in enumerate(clips.packet_spans(raw)):
        units = data[start : start + size].replace(b"\0\0\0\1", b"\0\0\1").split(b"\0\0\1")[1:]
        chunks += [
            b"HXVF" + struct.pack("<III", len(u) + 4, 100 * i, 1 + (i > 0)) + b"\0\0\0\1" + u
            for u in units
        ]
    whole = b"".join(chunks) + b"HXFI" + struct.pack("<III", 200_000, 2400, 0) + bytes(200_000)
    Path("w.264").write_bytes(whole)
    report = separate("w.264", write="plate")
    assert (report["warnings"], report["frames_read"]) == ([], 24)
    Path("cut.264").write_bytes(b"".join(chunks)[:-10])
    assert separate("cut.264", write="plate")["status"] == "damaged"


@pytest.mark.parametrize("pix_fmt", ["gray16le", "gray12le", "gray10le"])
@pytest.mark.parametrize("piped", [False, True])
def test_deep_grey_keeps_its_depth(pix_fmt, piped):
    wall = np.tile(np.arange(96, dtype=np.uint16) * 64 + 9000, (64, 1))
    path = clips.write_video("stdin.mkv", [wall] * 8, codec="ffv1", pix_fmt=pix_fmt)
    process = clips.start("separate", "-" if piped else path, stdin=subprocess.PIPE)
    process.communicate(path.read_bytes(), timeout=60)
    assert np.abs(plate({"output": "separated/stdin"}) - wall).max() <= 64


@pytest.mark.parametrize("compression", [None, "lzw"])
@pytest.mark.parametrize("as_stack", [True, False])
def test_planar_sixteen_bit_tiff(compression, as_stack):
    frames = np.array(list(clips.frames()), np.uint16) * 16
    planes = frames[..., ::-1].transpose(0, 3, 1, 2)
    options = {"photometric": "rgb", "planarconfig": "separate", "compression": compression}
    os.mkdir("s")
    for name, data in [("s.tif", planes)] if as_stack else enumerate(planes):
        tifffile.imwrite(name if as_stack else f"s/{name}.tif", data, **options)
    found = plate(separate("s.tif" if as_stack else "s", write="plate"))
    assert np.abs(found - np.median(frames, axis=0)).mean() < 16


def test_an_imagej_stack_with_one_directory():
    stack = np.array(list(clips.frames()), np.uint16)[..., 1] * 200
    tifffile.imwrite("ij.tif", stack, imagej=True, truncate=True, byteorder=">")
    report = separate("ij.tif", write="masks")
    assert (report["status"], report["frames_read"]) == ("done", 24)
    tifffile.imwrite("plain.tif", stack, photometric="minisblack")
    masks, plain = (
        list(clips.masks(r).values()) for r in (report, separate("plain.tif", write="masks"))
    )
    assert np.array_equal(masks, plain)
    assert scenes.f_measure(masks[19], clips.block_mask(19)) > 0.95
    Path("cut.tif").write_bytes(Path("ij.tif").read_bytes()[: stack.nbytes // 2])
    assert separate("cut.tif", write="masks")["status"] == "damaged"


@pytest.mark.parametrize(
    "header",
    [
        b"RIFF\x1c\0\0\0WEBPVP8L\x10\0\0\0/" + (11_999 | 11_999 << 14).to_bytes(4, "little"),
        b"BM" + struct.pack("<IIIIiiHH", 0, 0, 54, 40, 12_000, 12_000, 1, 24),
        b"P6\n12000 12000\n255\n",
        b"GIF89a" + struct.pack("<HH", 12_000, 12_000),
    ],
    ids=["webp", "bmp", "ppm", "gif"],
)
def test_a_huge_still_of_any_format_is_never_decoded(header, monkeypatch):
    os.mkdir("s")
    Path("s/1.png").write_bytes(header + bytes(64))
    monkeypatch.setattr(cv2, "imdecode", None)
    with pytest.raises(InputError, match="12000 x 12000"):
        separate("s")


def test_a_mat_file_that_also_holds_a_string_object(cli):
    scipy.io.savemat("m.mat", {"Y": np.outer(np.arange(9.0), np.arange(7.0))})

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def matrix(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    handle = matrix(
        13, element(5, struct.pack("<ii", 6, 1)), element(1, b""), element(6, bytes(24))
    )
    with open("m.mat", "ab") as file:
        file.write(
            matrix(17, *(element(1, text) for text in (b"note", b"MCOS", b"string")), handle)
        )
    assert cli("decompose", "m.mat", "--json").lines[0]["rank"] == 1


def test_results_too_large_for_a_mat_file_are_refused_before_the_solve(cli, monkeypatch):
    np.save("m.npy", np.ones((20, 20)))
    monkeypatch.setattr(matrices, "LARGEST_MAT", 1000)
    monkeypatch.setattr("slr_video.jobs.decomposing.solve", None)
    assert "use --format npy" in cli("decompose", "m.npy", "--format", "mat").err


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16"])
@pytest.mark.parametrize("ascii_locale", [False, True])
def test_a_list_names_the_same_file_in_any_encoding_and_locale(encoding, ascii_locale):
    clips.write_video(os.fsdecode("día.mp4".encode()))
    Path("list.txt").write_bytes("día.mp4\r\n".encode(encoding))
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"} if ascii_locale else {}
    for status in (b"done", b"skipped"):
        command = "separate", "--files-from", "list.txt", "--json", "--write", "plate"
        out = clips.start(*command, env=os.environ | locale).communicate(timeout=60)[0]
        assert out.startswith(b'{"input": "d\\u00eda.mp4", "status": "' + status)
    assert clips.report(next(Path("separated").iterdir()))["input"]["path"].endswith("día.mp4")


def test_an_empty_list_is_told(cli):
    Path("list.txt").write_text("\n")
    ran = cli("separate", "--files-from", "list.txt", "-q")
    assert (ran.status, "the list is empty" in ran.err) == (0, True)
