import struct
import tempfile
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slr_video import separate
from tests import clips

SHORT_GOPS = {"options": {"g": "10", "bf": "0"}}
KINDS = {
    "mkv": SHORT_GOPS,
    "ts": SHORT_GOPS,
    "flv": SHORT_GOPS,
    "avi": {"codec": "mjpeg", "pix_fmt": "yuvj420p"},
    "mp4": SHORT_GOPS | {"container_options": {"movflags": "frag_keyframe+empty_moov"}},
    "h264": SHORT_GOPS,
    "gif": {"codec": "gif", "pix_fmt": "rgb8"},
}


@cache
def whole(kind):
    return clips.write_video(f"whole.{kind}", clips.frames(60), **KINDS[kind]).read_bytes()


def saved(kind, data):
    path = Path(f"clip.{kind}")
    path.write_bytes(data)
    return path


def overwritten(data, offset, filler):
    return data[:offset] + filler + data[offset + len(filler) :]


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_cut_short_keeps_what_was_readable(kind, cli):
    offset, size = clips.packet_spans(saved(kind, whole(kind)))[40]
    ran = cli("separate", saved(kind, whole(kind)[: offset + size // 2]), "-q", "--write", "masks")
    report = clips.report("separated/clip")
    assert (ran.status, report["status"]) == (3, "damaged")
    assert 40 <= report["frames_read"] == len(clips.masks(report)) <= 41
    assert report["losses"][0]["seconds"] == pytest.approx(4, abs=0.15)
    assert f"clip.{kind}" in ran.err


@pytest.mark.parametrize("kind", ["avi", "mjpeg", "mpg"])
def test_a_cut_shows_even_where_no_header_gives_a_length(kind):
    codec = {"codec": "mpeg2video", "rate": 25} if kind == "mpg" else KINDS["avi"]
    data = clips.write_video(f"whole.{kind}", **codec).read_bytes()
    if kind == "avi":
        data = overwritten(data[: data.index(b"idx1")], 4, b"\xff" * 4)
    assert separate(saved(kind, data), write="masks")["status"] == "done"
    cut = saved(kind, data[: len(data) * 3 // 4 + 1])
    assert "cut short" in separate(cut, write="masks", overwrite=True)["warnings"][0]


@pytest.mark.parametrize("b_frames", ["0", "2"])
def test_frames_after_a_bad_packet_keep_their_numbers(b_frames):
    path = clips.write_video("clip.mp4", clips.frames(60), options={"g": "10", "bf": b_frames})
    offset, _ = clips.packet_spans(path)[29]
    report = separate(
        saved("mp4", overwritten(path.read_bytes(), offset, b"\xff" * 8)), write="masks"
    )
    masks = clips.masks(report)
    assert (report["status"], report["frames_lost"], len(masks)) == ("damaged", 1, 59)
    assert (masks["000055"] & clips.block_mask(54)).sum() > 0.95 * clips.block_mask(54).sum()
    assert "000060" in masks


def test_damage_that_the_decoder_hides_is_told_without_its_chatter():
    offset, size = clips.packet_spans(saved("mp4", whole("mp4")))[30]
    path = saved("mp4", overwritten(whole("mp4"), offset + size // 3, bytes(range(1, 200))))
    process = clips.start("separate", path, "--write", "masks")
    err = process.communicate(timeout=90)[1].decode()
    assert process.returncode == 3
    assert "frame 31" in err
    assert "@ 0x" not in err


@pytest.mark.parametrize("kind", ["mkv", "ts", "avi", "flv"])
def test_a_hole_in_the_middle_is_read_past(kind):
    spans = clips.packet_spans(saved(kind, whole(kind)))
    start, end = spans[23][0] - 8, spans[27][0] - 8
    report = separate(
        saved(kind, overwritten(whole(kind), start, bytes(end - start))), write="masks"
    )
    assert report["status"] == "damaged"
    assert 45 <= report["frames_read"] < 60


def test_a_header_that_claims_too_much_is_no_damage():
    mkv, avi = whole("mkv"), whole("avi")
    longer = overwritten(mkv, mkv.index(b"\x44\x89\x88") + 3, struct.pack(">d", 90_000))
    more = overwritten(avi, avi.index(b"strh") + 40, struct.pack("<I", 5000))
    for kind, data in (
        ("mkv", longer),
        ("avi", more),
        ("mp4", whole("mp4") + b"a phone's trailer"),
    ):
        report = separate(saved(kind, data), write="masks")
        assert (report["status"], report["frames_read"]) == ("done", 60)


def test_damage_outside_the_span_does_not_count():
    path = saved("mkv", whole("mkv")[:-2000])
    assert separate(path, write="masks", end=20)["status"] == "done"


@settings(max_examples=60)
@given(
    kind=st.sampled_from(sorted(KINDS)),
    kept=st.floats(0.02, 1.5),
    blots=st.lists(st.tuples(st.floats(0, 1), st.binary(min_size=1, max_size=60)), max_size=3),
)
def test_no_damage_gives_a_crash_or_a_half_result(cli, kind, kept, blots):
    data = whole(kind)
    for place, filler in blots:
        data = overwritten(data, int(place * len(data)), filler)
    with tempfile.TemporaryDirectory() as output:
        path = saved(kind, data[: int(kept * len(data))])
        ran = cli("separate", path, "-o", output, "--write", "masks,foreground", "--json")
        assert ran.status in (0, 1, 3)
        # An error that the product did not foresee is shown under its Python name.
        assert "Error" not in ran.err
        assert "error:" not in ran.err.removeprefix("error:")
        if ran.status == 1:
            assert not list(Path(output).iterdir())
        else:
            assert len(clips.masks(ran.lines[0])) == ran.lines[0]["frames_read"]
