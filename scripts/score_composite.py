"""Score the cut-out and the background video on a film whose true outline is known.

    python -m scripts.score_composite SUBJECT SCENE

SUBJECT is a labelled clip, as for `score_clips`. Its objects are cut out by their labels, given a
thin pole, and walked through the empty video SCENE at 720p. The film is then encoded as H.264.
"""

from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np

import slr_video
from scripts import journal, opencv_peer
from scripts.score_clips import clip_frames
from slr_video.arrays import Array
from slr_video.jobs.evaluation import numbered, read_labels, scored_truth
from slr_video.media.reading.images import read_mask
from slr_video.scene.foreground.removal import blended

WIDTH, HEIGHT, RATE, FRAMES = 1280, 720, 25, 75
SUBJECT_HEIGHT, POLE_LENGTH, POLE_WIDTH = 330, 220, 4
POLE_COLOUR = 40, 70, 110
# CDnet's label for the pixels along an outline, which are part of the subject here.
NEAR_OUTLINE = 170
# An outline is right within this many pixels.
TOLERANCE = 2


class Shot(NamedTuple):
    frame: Array
    clean: Array
    mask: Array
    pole: Array


def cut_outs(clip: Path) -> list[Array]:
    """BGRA pictures of the clip's objects, from its middle on, and then back again."""
    truth, found = scored_truth(clip), []
    frames = {number: frame for number, frame in clip_frames(clip) if number in truth}
    for number in sorted(truth)[len(truth) // 3 :][:FRAMES]:
        mask = (read_labels(truth[number]) >= NEAR_OUTLINE) * np.uint8(255)
        found.append(np.dstack([cv2.resize(frames[number], mask.shape[::-1]), mask]))
    x, y, width, height = cv2.boundingRect(np.max([picture[..., 3] for picture in found], axis=0))
    scale = SUBJECT_HEIGHT / height
    crops = [picture[y : y + height, x : x + width] for picture in found + found[::-1]]
    return [cv2.resize(crop, None, fx=scale, fy=scale) for crop in crops]


def film(subject: Path, scene: Path) -> Iterator[Shot]:
    scenes = list(islice(opencv_peer.frames(cv2.VideoCapture(str(scene))), FRAMES))
    pairs = zip(cycle(cut_outs(subject)), cycle(scenes + scenes[::-1]))
    for index, (cut_out, empty) in enumerate(islice(pairs, FRAMES)):
        clean = cv2.resize(empty, (WIDTH, HEIGHT), interpolation=cv2.INTER_CUBIC)
        place = np.array([[1, 0, (WIDTH - cut_out.shape[1]) * index / FRAMES], [0, 1, 330]])
        layer = cv2.warpAffine(cut_out, place, (WIDTH, HEIGHT))
        hand = np.argwhere(layer[..., 3] > 127).mean(axis=0)[::-1]
        angle = -1.2 + 0.4 * np.sin(index / 8)
        tip = hand + (POLE_LENGTH + SUBJECT_HEIGHT / 3) * np.array([np.cos(angle), np.sin(angle)])
        pole = np.zeros((HEIGHT, WIDTH), np.uint8)
        ends = hand.astype(int).tolist(), tip.astype(int).tolist()
        cv2.line(pole, *ends, 255, POLE_WIDTH - 1, cv2.LINE_AA)
        frame = blended(
            cv2.rectangle(clean.copy(), (0, 0), (WIDTH, HEIGHT), POLE_COLOUR, -1), clean, pole
        )
        frame = blended(np.ascontiguousarray(layer[..., :3]), frame, layer[..., 3])
        body = layer[..., 3] > 127
        yield Shot(frame, clean, body | (pole > 127), (pole > 127) & ~body)


def encode(frames: list[Array], path: Path) -> None:
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", RATE, options={"crf": "20", "preset": "veryfast"})
        stream.width, stream.height = WIDTH, HEIGHT
        for frame in frames:
            picture = av.VideoFrame.from_ndarray(frame, "bgr24")
            file.mux(stream.encode(picture.reformat(format="yuv420p", dst_colorspace="ITU709")))
        file.mux(stream.encode(None))


def decoded(path: Path, matrix: str) -> Iterator[Array]:
    with av.open(str(path)) as file:
        for frame in file.decode(video=0):
            yield frame.to_ndarray(format="bgr24", src_colorspace=matrix)


def grown(mask: Array, pixels: int) -> Array:
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * pixels + 1,) * 2)
    return cv2.dilate(mask.view(np.uint8), disc) > 0


def psnr(picture: Array, truth: Array, where: Array) -> float:
    squares = cv2.norm(picture, truth, cv2.NORM_L2SQR, where.view(np.uint8))
    return float(10 * np.log10(255**2 * 3 * where.sum() / squares))


def scores(shot: Shot, mask: Array, background: Array) -> dict[str, float]:
    found, true = (own & grown(~own, 1) for own in (mask, shot.mask))
    precision = (found & grown(true, TOLERANCE)).sum() / max(found.sum(), 1)
    recall = (true & grown(found, TOLERANCE)).sum() / true.sum()
    return {
        "mask IoU": (mask & shot.mask).sum() / (mask | shot.mask).sum(),
        "outline F": 2 * precision * recall / max(precision + recall, 1e-9),
        "pole found": (mask & shot.pole).sum() / shot.pole.sum(),
        "dB behind": psnr(background, shot.clean, shot.mask),
        "dB beside": psnr(background, shot.clean, ~grown(shot.mask, 16)),
    }


def main() -> None:
    parser = journal.parser(__doc__, "composite")
    parser.add_argument("subject", type=Path)
    parser.add_argument("scene", type=Path)
    arguments = parser.parse_args()
    shots = list(film(arguments.subject, arguments.scene))
    arguments.output.mkdir(parents=True, exist_ok=True)
    path = arguments.output / f"{arguments.subject.name}-{arguments.scene.stem}.mp4"
    encode([shot.frame for shot in shots], path)
    write = "masks,background,foreground"
    report = slr_video.separate(path, output=arguments.output, write=write, overwrite=True)
    result = Path(report["output"])
    masks = map(read_mask, numbered(result / "masks").values())
    pictures = zip(shots, masks, decoded(result / "background.mp4", "ITU601"), strict=True)
    rows = [
        scores(shot, mask, background) for shot, mask, background in pictures if mask is not None
    ]
    print(", ".join(f"{name} {np.mean([row[name] for row in rows]):.3f}" for name in rows[0]))


if __name__ == "__main__":
    main()
