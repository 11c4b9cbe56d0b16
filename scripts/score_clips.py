"""Score `slr-video separate` on labelled clips, beside MOG2, KNN and a temporal median.

    python -m scripts.score_clips CLIPS

Each folder in CLIPS has `input/` or `video.mp4`, and `groundtruth/`, as in CDnet. `errors.png`
shows a frame of each: green is found, red wrongly found, and blue missed.
"""

import subprocess
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import cv2
import numpy as np

from scripts import journal, opencv_peer
from scripts.tables import markdown
from slr_video import Subtractor
from slr_video.arrays import Array
from slr_video.jobs.evaluation import numbered, read_labels, scored_truth
from slr_video.media.reading.images import read_mask
from slr_video.outputs.rendering import drawing
from slr_video.scene.scoring import FOREGROUND, SHADOW, Score, score_frame
from slr_video.scene.settings import STILLS_RATE

METHODS = ("slr-video", "Subtractor", "median", "MOG2", "KNN")
MEDIAN_FRAMES, MEDIAN_THRESHOLD = 30, 25


def labelled_clips(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if (path / "groundtruth").is_dir())


def _source(clip: Path) -> Path:
    return clip / "input" if (clip / "input").is_dir() else clip / "video.mp4"


def clip_frames(clip: Path) -> Iterator[tuple[int, Array]]:
    """Each frame, under the number that its labels have."""
    if (source := _source(clip)).is_dir():
        return ((number, cv2.imread(str(path))) for number, path in numbered(source).items())
    return enumerate(opencv_peer.frames(cv2.VideoCapture(str(source))), 1)


def clip_rate(clip: Path) -> float:
    source = _source(clip)
    return STILLS_RATE if source.is_dir() else cv2.VideoCapture(str(source)).get(cv2.CAP_PROP_FPS)


def at_size_of(labels: Array, mask: Array) -> Array:
    """A mask as booleans. Some clips' labels are smaller than their frames."""
    mask = np.where(mask, np.uint8(255), np.uint8(0))
    resized: Array = cv2.resize(mask, labels.shape[::-1], interpolation=cv2.INTER_AREA) > 127
    return resized


def masks(clip: Path, method: str, output: Path) -> Iterator[tuple[int, Array | None]]:
    """Each frame's number and boolean mask."""
    source = _source(clip)
    if method == "slr-video":
        command = ["separate", "--quiet", "--overwrite", "--write", "masks,plate", "--jobs", "1"]
        arguments = [*command, "-o", str(output / clip.name), str(source)]
        subprocess.run([sys.executable, "-m", "slr_video", *arguments], check=True)
        for number, path in numbered(output / clip.name / source.stem / "masks").items():
            yield number, read_mask(path)
        return
    if method == "Subtractor":
        ours = Subtractor(fps=clip_rate(clip))
        yield from ((number, ours.apply(frame) > 0) for number, frame in clip_frames(clip))
        return
    frames = dict(clip_frames(clip))
    if method == "median":
        sample = list(frames.values())[:: max(len(frames) // MEDIAN_FRAMES, 1)]
        plate = np.median(sample, axis=0).astype(np.uint8)
    else:
        subtractor = getattr(cv2, f"createBackgroundSubtractor{method}")()
    for number, frame in frames.items():
        if method == "median":
            found = cv2.absdiff(frame, plate).max(axis=2) > MEDIAN_THRESHOLD
        else:
            found = subtractor.apply(frame) == FOREGROUND
        yield number, cv2.medianBlur(found.view(np.uint8), 5) > 0


def errors(frame: Array, found: Array, labels: Array) -> Array:
    picture = frame // 2
    picture[found & (labels == FOREGROUND)] += np.array([0, 110, 0], np.uint8)
    picture[found & (labels <= SHADOW)] = 0, 0, 255
    picture[~found & (labels == FOREGROUND)] = 255, 128, 0
    return cv2.resize(picture, (240, 180), interpolation=cv2.INTER_AREA)


def trial(case: tuple[str, str, str]) -> float | None:
    clip, method, output = Path(case[0]), case[1], Path(case[2])
    truth, score, busiest = scored_truth(clip), Score(), (-1, 0, np.empty(0), np.empty(0))
    for number, found in masks(clip, method, output):
        if number in truth and found is not None:
            labels = read_labels(truth[number])
            found = at_size_of(labels, found)
            score += score_frame(found, labels)
            if (area := int(np.count_nonzero(labels == FOREGROUND))) > busiest[0]:
                busiest = area, number, found, labels
    frame = next(frame for number, frame in clip_frames(clip) if number == busiest[1])
    frame = cv2.resize(frame, busiest[3].shape[::-1])
    cv2.imwrite(str(output / f"{clip.name}-{method}.png"), errors(frame, *busiest[2:]))
    return score.f_measure


def main() -> None:
    parser = journal.parser(__doc__, "scores")
    parser.add_argument("clips", type=Path)
    parser.add_argument("--methods", default=",".join(METHODS))
    arguments = parser.parse_args()
    methods = arguments.methods.split(",")
    clips, output = labelled_clips(arguments.clips), arguments.output
    cases = product(map(str, clips), methods, [str(output)])
    results = journal.run(trial, cases, output, parallel=True)
    scores = np.array(list(results.values()), float).reshape(len(clips), -1)
    names = [clip.name for clip in clips]
    rows = zip([*names, "mean"], [*scores, np.nanmean(scores, axis=0)], strict=True)
    print(markdown(["clip", *methods], ([name, *(f"{f:.3f}" for f in row)] for name, row in rows)))
    tiles = [[cv2.imread(str(output / f"{name}-{m}.png")) for m in methods] for name in names]
    cv2.imwrite(str(output / "errors.png"), drawing.sheet(tiles, methods))
    print(f"\nErrors: {output / 'errors.png'}")


if __name__ == "__main__":
    main()
