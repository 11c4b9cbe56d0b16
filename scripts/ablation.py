"""What each step of the masks earns, and how much each constant matters.

    python -m scripts.ablation CLIPS               each step switched off, in turn
    python -m scripts.ablation CLIPS --constants   each constant moved by a quarter, both ways

CLIPS is as for `score_clips`. To save time, 60 labelled frames of each clip are scored.
"""

import importlib
import re
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest import mock

import cv2
import numpy as np

from scripts import journal
from scripts.score_clips import labelled_clips
from scripts.tables import markdown
from slr_video.arrays import Array
from slr_video.jobs.evaluation import numbered, read_labels, scored_truth
from slr_video.scene.scoring import Score, score_frame
from slr_video.scene.separator import Separator
from slr_video.scene.settings import FILE_WINDOW, SceneSettings
from slr_video.scene.windows import fit_windows

FRAMES = 60
# For each step, the constant that switches it off.
STEPS: dict[str, tuple[str, float]] = {
    "nothing": ("blobs.UNIT", 32),
    "shake removal": ("tracker.SMALLEST_SHIFT", 1e9),
    "measuring the light": ("light.SAME_LIGHT", 1e9),
    "outline votes against ghosts": ("empty.GHOST_VOTE", 1.0),
    "support from neighbouring patches": ("looks.AROUND", 0.0),
    "restless places": ("restless.RESTLESS", 2.0),
    "the sweep of gusts": ("restless.LIVELY", 2.0),
    "rank above one": ("lowrank.MAX_RANK", 1),
    "soft shadows": ("shading.DARKER", 1e-4),
    "cast shadows": ("shadows.MISMATCH", 0.0),
    "seeds": ("blobs.FEWEST_SEEDS", 0),
    "faint objects": ("blobs.FAINT_MASS", 1e9),
    "closing gaps": ("blobs.GAP", 1),
    "filling holes": ("blobs.HOLE_SHARE", 0.0),
}
TUNED = (
    "backdrop blobs detection empty ghosts lift light looks lowrank matching noise palette "
    "restless shading shadows shake shots tracker"
)
# These fix a layout or a unit, and are not tuning.
STRUCTURAL = {"blobs.UNIT", "looks.PATCH", "palette.BINS"}


def constants() -> dict[str, float]:
    found: dict[str, float] = {}
    for name in TUNED.split():
        module = importlib.import_module(f"slr_video.scene.{name}")
        source = Path(str(module.__file__)).read_text()
        for names in re.findall(r"^([A-Z][A-Z_, ]*) = [-0-9]", source, re.MULTILINE):
            found |= {f"{name}.{key}": getattr(module, key) for key in names.split(", ")}
    return {key: value for key, value in found.items() if key not in STRUCTURAL}


def moved(value: float, direction: int) -> float:
    """A quarter more or less; for a count, at least one more or less."""
    if isinstance(value, int):
        return value + direction * max(round(value / 4), 1)
    return value * (1 + direction / 4)


@cache
def read(path: Path) -> Array:
    picture: Array = cv2.imread(str(path))
    return picture


@cache
def load(clip: Path) -> tuple[dict[int, Path], dict[int, Array]]:
    truth = list(scored_truth(clip).items())
    chosen = np.unique(np.linspace(0, len(truth) - 1, FRAMES).astype(int))
    return numbered(clip / "input"), {truth[i][0]: read_labels(truth[i][1]) for i in chosen}


def f_measure(clip: Path) -> float:
    paths, truth = load(clip)
    glimpses = ((number, partial(read, path)) for number, path in paths.items())
    score, separator = Score(), Separator(SceneSettings.sensitivity)
    for window in fit_windows(glimpses, SceneSettings(), expected=min(len(paths), FILE_WINDOW)):
        for number in sorted(truth.keys() & range(window.first, window.last + 1)):
            score += score_frame(
                separator(read(paths[number]), window.model).mask > 0, truth[number]
            )
    return score.f_measure or 0.0


def trial(case: tuple[str, str, Any]) -> list[float]:
    clips, constant, value = case
    cv2.setNumThreads(1)
    with mock.patch(f"slr_video.scene.{constant}", value):
        return [f_measure(clip) for clip in labelled_clips(Path(clips))]


def main() -> None:
    parser = journal.parser(__doc__, "ablation")
    parser.add_argument("clips", type=Path)
    parser.add_argument("--constants", action="store_true")
    arguments = parser.parse_args()
    changes = dict(STEPS)
    if arguments.constants:
        changes = {"nothing": STEPS["nothing"]} | {
            f"{name} = {moved(value, way):.3g}": (name, moved(value, way))
            for name, value in constants().items()
            for way in (-1, 1)
        }
    cases = [(str(arguments.clips), *change) for change in changes.values()]
    results = journal.run(trial, cases, arguments.output, parallel=True)
    scores = np.array([results[case] for case in cases])
    names, rows = [clip.name for clip in labelled_clips(arguments.clips)], []
    for label, row in sorted(zip(changes, scores, strict=True), key=lambda item: item[1].mean()):
        loss = row - scores[0]
        worst = f"{names[loss.argmin()]} {loss.min():+.3f}" if loss.min() < 0 else ""
        rows.append([label, f"{row.mean():.3f}", f"{loss.mean():+.3f}", worst])
    print(
        markdown(
            ["changed" if arguments.constants else "without", "mean F", "change", "worst clip"],
            rows,
        )
    )


if __name__ == "__main__":
    main()
