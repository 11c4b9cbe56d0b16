import codecs
import struct
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from slr_video import InputError, separate
from slr_video.media.reading.text import listed_paths
from slr_video.media.writing.images import encode_mask
from tests import clips, scenes

TRUTH = [clips.block_mask(t) for t in range(24)]


def test_a_folder_in_natural_order_past_stray_files():
    folder = clips.write_stills("shots", name="Frame_{}.PNG")
    (folder / "Frame_2.PNG").rename(folder / "frame_2.png")
    (folder / "notes.txt").write_text("x")
    (folder / "._Frame_1.PNG").write_bytes(b"junk")
    cv2.imwrite("shots/cover.jpg", np.zeros((30, 30), np.uint8))
    report = separate(folder, write="masks,foreground")
    assert (report["status"], report["frames_read"]) == ("done", 24)
    assert report["warnings"] == ["cover.jpg is left out: it is 30 x 30, and the rest are 96 x 64"]
    assert scenes.f_measure(clips.masks(report)["Frame_10"], TRUTH[9]) > 0.9
    shown = [frame[..., 2] > 100 for frame in clips.decoded("separated/shots/foreground.mp4")[0]]
    assert scenes.f_measure(shown, TRUTH) > 0.9


@pytest.mark.parametrize(
    "convert",
    [
        lambda f: cv2.cvtColor(f, cv2.COLOR_BGR2GRAY),
        lambda f: cv2.cvtColor(f, cv2.COLOR_BGR2BGRA),
        lambda f: f.astype(np.uint16) * 257,
    ],
    ids=["grey", "rgba", "16-bit"],
)
def test_kinds_of_still(convert):
    report = separate(
        clips.write_stills("s", map(convert, clips.frames()), "{:03d}.png"), write="masks"
    )
    assert scenes.f_measure(list(clips.masks(report).values()), TRUTH) > 0.9


def test_an_unreadable_still_is_a_loss():
    folder = clips.write_stills("s")
    (folder / "frame_1.png").write_bytes((folder / "frame_1.png").read_bytes()[:300])
    report = separate(folder, write="masks")
    assert (report["status"], report["frames_read"], report["frames_lost"]) == ("damaged", 23, 1)
    assert "frame_1.png" in report["warnings"][0]


def test_stills_with_one_stem_get_a_mask_each():
    clips.write_stills("s", name="{}.png")
    assert len(clips.masks(separate(clips.write_stills("s", name="{}.bmp"), write="masks"))) == 48


def test_a_stack_keeps_differences_finer_than_8_bits():
    wall = 20_000 + np.random.default_rng(0).integers(0, 200, (64, 96)).astype(np.uint16)
    cv2.imwritemulti("stack.tif", [np.where(mask, np.uint16(20_330), wall) for mask in TRUTH])
    report = separate("stack.tif", write="masks,plate,background", format="png")
    assert scenes.f_measure(list(clips.masks(report).values()), TRUTH) > 0.9
    for name in ("background.png", "background/000012.png"):
        assert np.abs(clips.read_png(f"separated/stack/{name}").astype(int) - wall).max() <= 2


def test_a_stack_cut_short():
    cv2.imwritemulti("stack.tif", list(clips.frames()))
    data = Path("stack.tif").read_bytes()
    Path("stack.tif").write_bytes(data[: len(data) // 2])
    report = separate("stack.tif", write="masks")
    assert report["status"] == "damaged"
    assert 11 <= report["frames_read"] <= 12


def test_a_float_stack_is_refused():
    cv2.imwritemulti("f.tif", [np.zeros((16, 16), np.float32)] * 6)
    with pytest.raises(InputError, match="float32"):
        separate("f.tif")


def test_huge_stills_are_refused_by_their_headers():
    for path in clips.write_stills("s").iterdir():
        data = path.read_bytes()
        path.write_bytes(data[:16] + struct.pack(">II", 30_000, 30_000) + data[24:])
    with pytest.raises(InputError, match="30000 x 30000"):
        separate("s")


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=20)))
def test_a_mask_survives_its_png(bits):
    mask = bits * np.uint8(255)
    data = np.frombuffer(encode_mask(mask), np.uint8)
    assert np.array_equal(cv2.imdecode(data, cv2.IMREAD_UNCHANGED), mask)


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n", " \r\n \r\n"]),
    st.sampled_from(["{}", '"{}"']),
)
def test_lists_as_people_save_them(encoding, line_end, form):
    names = ["a b.mp4", "día/2.mkv"]
    data = "".join(form.format(name) + line_end for name in names).encode(encoding)
    assert listed_paths(data) == names


def test_a_list_in_unmarked_utf_16_is_named_as_the_cause():
    with pytest.raises(InputError, match="no byte-order mark"):
        listed_paths("a.mp4\n".encode("utf-16-be"))


def test_a_list_from_find_print0():
    assert listed_paths(codecs.BOM_UTF8 + b"a\nb.mp4\0c.mp4\0") == ["a\nb.mp4", "c.mp4"]
