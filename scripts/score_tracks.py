"""Score the tracks of `slr-video separate` against labelled boxes, by MOTA and IDF1.

    python -m scripts.score_tracks VIDEO TRUTH

TRUTH is in MOTChallenge's format. The measures are those of Bernardin and Stiefelhagen, and of
Ristani and others.
"""

from collections import Counter
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

import slr_video
from scripts import journal
from slr_video.arrays import Array
from slr_video.scene.objects.boxes import Rect, area, overlap

# Two boxes match from this intersection over union. MOTChallenge's own boxes are loose.
LEAST_OVERLAP = 0.3

# For each frame, each object's box.
Tracks = dict[int, dict[int, Rect]]


def read_tracks(path: Path, *, is_truth: bool) -> Tracks:
    """In the truth, a row whose seventh number is 0 is not to be scored."""
    tracks: Tracks = {}
    for line in path.read_text().split():
        frame, number, x, y, width, height, counts, *_ = map(float, line.split(","))
        if counts or not is_truth:
            tracks.setdefault(int(frame), {})[int(number)] = x, y, x + width, y + height
    return tracks


def _matching(true: dict[int, Rect], found: dict[int, Rect]) -> dict[tuple[int, int], float]:
    pairs = {}
    for true_number, a in true.items():
        for found_number, b in found.items():
            shared = overlap(a, b)
            pairs[true_number, found_number] = shared / (area(a) + area(b) - shared)
    return {pair: share for pair, share in pairs.items() if share >= LEAST_OVERLAP}


def _best_pairs(gains: dict[tuple[int, int], float]) -> list[tuple[int, int]]:
    rows, columns = (sorted({pair[side] for pair in gains}) for side in (0, 1))
    matrix: Array = np.zeros((len(rows), len(columns)))
    for (row, column), gain in gains.items():
        matrix[rows.index(row), columns.index(column)] = gain
    chosen = zip(*linear_sum_assignment(matrix, maximize=True), strict=True)
    return [(rows[i], columns[j]) for i, j in chosen if matrix[i, j]]


def scores(truth: Tracks, found: Tracks) -> tuple[float, float]:
    """MOTA and IDF1."""
    partners, together = dict[int, int](), Counter[tuple[int, int]]()
    matches = switches = 0
    for frame in sorted(truth):
        gains = _matching(truth[frame], found.get(frame, {}))
        together.update(gains.keys())
        # A pair that still matches is kept, though another may overlap more.
        for pair in gains.keys() & partners.items():
            gains[pair] += len(truth[frame])
        for true_number, found_number in _best_pairs(gains):
            matches += 1
            switches += partners.get(true_number, found_number) != found_number
            partners[true_number] = found_number
    true_boxes, found_boxes = (sum(map(len, own.values())) for own in (truth, found))
    errors = (true_boxes - matches) + (found_boxes - matches) + switches
    identified = sum(together[pair] for pair in _best_pairs(dict(together)))
    return 1 - errors / true_boxes, 2 * identified / (true_boxes + found_boxes)


def main() -> None:
    parser = journal.parser(__doc__, "tracks")
    parser.add_argument("video", type=Path)
    parser.add_argument("truth", type=Path)
    arguments = parser.parse_args()
    report = slr_video.separate(
        arguments.video, output=arguments.output, write="tracks", overwrite=True
    )
    found = read_tracks(Path(report["output"], "tracks.txt"), is_truth=False)
    mota, idf1 = scores(read_tracks(arguments.truth, is_truth=True), found)
    print(f"MOTA {mota:.3f}, IDF1 {idf1:.3f}")


if __name__ == "__main__":
    main()
