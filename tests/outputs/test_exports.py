"""Crops, COCO, the cutout video and the highlights."""

import json
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from pycocotools.coco import COCO

from slr_video import separate
from tests import clips

RESULT = Path("separated/two")


def shown(t):
    return 24 <= t < 46 or 96 <= t < 110


@pytest.fixture
def video():
    streams = []
    return clips.write_video(
        "two.mp4",
        clips.frames(130, shown=shown),
        prepare=lambda box, _: streams.append(box.add_stream("aac", 48_000, layout="mono")),
        finish=lambda box: clips.mux_tone(box, streams[0], 13, loud=(9.6, 10)),
    )


def red_share(picture):
    return (picture[..., 2] > picture[..., 0].astype(int) + 80).mean()


def test_crops_are_numbered_as_objects_and_hold_them_at_source_size(video):
    report = separate(video, write="crops,objects")
    names = [f"{int(row['object']):04d}.jpg" for row in clips.table(report, "objects")]
    assert sorted(path.name for path in (RESULT / "crops").iterdir()) == names
    for crop in (clips.read_png(RESULT / "crops" / name) for name in names):
        assert red_share(crop) * crop[..., 0].size == pytest.approx(14 * 16, rel=0.15)
        assert 0.1 < red_share(crop) < 0.5


@pytest.mark.filterwarnings("ignore:.*copy.*:DeprecationWarning")
@pytest.mark.parametrize("live", [False, True])
def test_coco_has_a_frame_for_each_second_with_true_masks(live):
    path = clips.write_video("two.ts", clips.frames(130, shown=shown))
    with path.open("rb") as file:
        run = clips.start("separate", "-" if live else path, "--write", "coco,crops", stdin=file)
        assert run.wait() == 0, run.stderr.read()
    (folder,) = Path("separated").glob("*/coco")
    coco = COCO(folder / "annotations.json")
    assert coco.getImgIds() == [25, 35, 45, 97, 107]
    assert [note["track_id"] for note in coco.anns.values()] == [1, 1, 1, 2, 2]
    for note in coco.anns.values():
        truth, found = clips.block_mask(note["image_id"] - 1) > 0, coco.annToMask(note) > 0
        assert (truth & found).sum() / (truth | found).sum() > 0.8
        assert note["bbox"] == pytest.approx(cv2.boundingRect(truth.view(np.uint8)), abs=2)
        picture = clips.read_png(folder / "images" / coco.imgs[note["image_id"]]["file_name"])
        assert red_share(picture[truth]) > 0.9
    assert len(list(folder.parent.glob("crops/*.jpg"))) == 2


def test_coco_leaves_out_events_that_are_too_short(video):
    separate(video, write="coco", min_duration="2s")
    images = json.loads((RESULT / "coco/annotations.json").read_text())["images"]
    names = sorted(path.name for path in (RESULT / "coco/images").iterdir())
    assert names == [image["file_name"] for image in images] == [f"0000{n}5.jpg" for n in (2, 3, 4)]


def test_the_cutout_video_is_prores_4444_with_alpha(video):
    separate(video, write="cutout-video", window=60)
    with av.open(str(RESULT / "cutout.mov")) as file:
        assert file.streams.video[0].codec_context.codec_tag == "ap4h"
    pictures = clips.decoded(RESULT / "cutout.mov", "bgra")[0]
    assert (len(pictures), pictures[0][..., 3].max()) == (130, 0)
    assert pictures[30][..., 3].sum() / 255 == pytest.approx(14 * 16, rel=0.15)
    assert red_share(pictures[30][pictures[30][..., 3] > 128]) > 0.95


def test_every_prores_frame_has_the_sources_colour_tags():
    def tagged(_, stream):
        stream.codec_context.color_primaries, stream.codec_context.color_trc = 9, 18

    separate(clips.write_video("hlg.mp4", prepare=tagged), write="cutout-video")
    with av.open("separated/hlg/cutout.mov") as file:
        # These three bytes of a frame's header are its primaries, transfer and matrix.
        tags = {bytes(packet)[22:25] for packet in file.demux(video=0) if packet.size}
    assert tags == {bytes([9, 18, 1])}


def test_highlights_hold_each_event_with_its_sound_in_step(video):
    separate(video, write="highlights")
    pictures, times = clips.decoded(RESULT / "highlights.mp4")
    assert times == pytest.approx([t / 10 for t in range(42 + 34)])
    assert [red_share(picture) > 0.01 for picture in pictures[51:53]] == [False, True]
    with av.open(str(RESULT / "highlights.mp4")) as file:
        loud = [f.time for f in file.decode(audio=0) if np.abs(f.to_ndarray()).max() > 0.2]
    assert (loud[0], loud[-1]) == pytest.approx((5.2, 5.6), abs=0.06)


def test_events_whose_margins_overlap_are_shown_once(video):
    separate(video, write="highlights", before="4s", after="2s")
    assert len(clips.decoded(RESULT / "highlights.mp4")[0]) == 130


def test_with_no_events_there_are_no_highlights_and_the_summary_says_why(cli):
    path = clips.write_video("empty.mp4", clips.frames(shown=lambda t: False))
    ran = cli("separate", path, "--write", "highlights")
    assert (ran.status, Path("separated/empty/highlights.mp4").exists()) == (0, False)
    assert "no highlights.mp4, since no events" in ran.err
    assert separate(path, write="highlights")["skipped"]
