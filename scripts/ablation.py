"""What each step of the masks earns, and how much each constant matters.

    python -m scripts.ablation CLIPS...               each step switched off, in turn
    python -m scripts.ablation CLIPS... --constants   each constant moved by a quarter, both ways

Each CLIPS is a folder of clips as for `score_clips`, and gets a column. To save time, 30 labelled
frames of each clip are scored.
"""

import importlib
import re
from functools import lru_cache
from pathlib import Path
from typing import Any
from unittest import mock

import cv2
import numpy as np

from scripts import journal
from scripts.score_clips import at_size_of, clip_frames, clip_rate, labelled_clips
from scripts.tables import markdown
from slr_video import scene
from slr_video.arrays import Array
from slr_video.jobs.evaluation import read_labels, scored_truth
from slr_video.scene.background.marking import FAR
from slr_video.scene.background.model import NO_HINTS
from slr_video.scene.background.windows import SAMPLES, fit_models
from slr_video.scene.camera.frame import Frame
from slr_video.scene.foreground.temporal_filter import SIDE, stride, without_fleeting
from slr_video.scene.scoring import Score, score_frame
from slr_video.scene.separator import Separation, Separator
from slr_video.scene.settings import SceneSettings

FRAMES = 30
DEFAULTS = SceneSettings()


def _unmarked(samples: Array) -> Array:
    return np.full(samples.shape[:3], -9, np.float32)


# For each step, a name and the value that switches it off.
STEPS: dict[str, tuple[str, Any]] = {
    "nothing": ("marking.FAR", FAR),
    "the rule inside the fit": ("marking.SENSITIVITY", 1e-9),
    "marking more readily in the fit": ("marking.SENSITIVITY", 1.0),
    "leaving far outliers out of the noise": ("marking.FAR", 1e9),
    "shake removal": ("shake_estimator.SMALLEST_SHIFT", 1e9),
    "smooth light": ("light.LEAST_PROOF", 1e9),
    "light with edges": ("edged_light.LEFT", 0.0),
    "rank above one": ("lowrank.MAX_RANK", 1),
    "the sample network": ("empty.mark_samples", _unmarked),
    "votes by outlines": ("empty.VOTE", 0.0),
    "recurrence": ("empty.RECURRENCE_POWER", 0.0),
    "shots": ("shots.SHORTEST", 10**6),
    "smoothing the log odds": ("network.SMOOTHING", 1),
    "temporal filter": ("temporal_filter.DARK_SHARE", 0.0),
}
SCENE = Path(scene.__file__).parent
# These files and constants fix a layout, a unit or a budget, and do not decide what is foreground.
UNTUNED = {"grid", "levels", "pictures", "windows", "model", "refitting", "colours"}
UNTUNED |= {"features", "sample_features", "matte_features", "sample_network"}
STRUCTURAL = {"matte.TILE", "matte.LARGEST_FACTOR", "network.TILE", "network.SMOOTHING"}


def located(constant: str) -> str:
    """The full name of a constant given as `file.NAME`."""
    room = next(SCENE.glob(f"*/{constant.partition('.')[0]}.py")).parent.name
    return f"{scene.__name__}.{room}.{constant}"


def constants() -> dict[str, float]:
    found: dict[str, float] = {}
    for room in ("camera", "outliers", "background", "foreground"):
        for path in sorted(p for p in (SCENE / room).glob("[a-z]*.py") if p.stem not in UNTUNED):
            module = importlib.import_module(f"{scene.__name__}.{room}.{path.stem}")
            for names in re.findall(r"^([A-Z][A-Z_, ]*) = [-0-9]", path.read_text(), re.MULTILINE):
                found |= {f"{path.stem}.{key}": getattr(module, key) for key in names.split(", ")}
    return {key: value for key, value in found.items() if key not in STRUCTURAL}


def moved(value: float, direction: int) -> float:
    """A quarter more or less; for a count, at least one more or less."""
    if isinstance(value, int):
        return value + direction * max(round(value / 4), 1)
    return value * (1 + direction / 4)


def moved_constants() -> dict[str, tuple[str, float]]:
    return {
        f"{name} = {moved(value, way):.3g}": (name, moved(value, way))
        for name, value in constants().items()
        for way in (-1, 1)
    }


@lru_cache(1)
def load(clip: Path) -> tuple[dict[int, Array], dict[int, Array]]:
    truth = list(scored_truth(clip).items())
    chosen = np.unique(np.linspace(0, len(truth) - 1, FRAMES).astype(int))
    return dict(clip_frames(clip)), {truth[i][0]: read_labels(truth[i][1]) for i in chosen}


def f_measure(clip: Path, settings: SceneSettings = DEFAULTS) -> float:
    pictures, truth = load(clip)
    grid, step = NO_HINTS.grid(next(iter(pictures.values())).shape), stride(1 / clip_rate(clip))
    frames = {number: Frame.of(picture, grid, number) for number, picture in pictures.items()}
    chosen = np.unique(np.linspace(0, len(frames) - 1, SAMPLES).astype(int))
    model, moving = fit_models([list(frames.values())[i] for i in chosen], 0, settings, NO_HINTS)
    score = Score()
    for number, labels in truth.items():
        separate = Separator(model, moving, settings)
        found = separate(frames[number])
        now = found.raw
        offsets = [k for k in range(-SIDE, SIDE + 1) if k * step and number + k * step in frames]
        near = [(k, separate(frames[number + k * step]).raw) for k in offsets if now.pale]
        mask = Separation(found.frame, found, without_fleeting(now, near), now.picture).mask
        score += score_frame(at_size_of(labels, mask), labels)
    return score.f_measure or 0.0


def trial(case: tuple[str, str]) -> float:
    clip, label = case
    cv2.setNumThreads(1)
    name, value = STEPS.get(label) or moved_constants()[label]
    with mock.patch(located(name), value):
        return f_measure(Path(clip))


def main() -> None:
    parser = journal.parser(__doc__, "ablation")
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("--constants", action="store_true")
    arguments = parser.parse_args()
    changes = ["nothing", *moved_constants()] if arguments.constants else list(STEPS)
    clips = [clip for folder in arguments.clips for clip in labelled_clips(folder)]
    cases = [(str(clip), change) for clip in clips for change in changes]
    results = journal.run(trial, cases, arguments.output, parallel=True)
    scores = np.reshape(list(results.values()), (len(clips), -1)).T
    groups = [[clip.parent == folder for clip in clips] for folder in arguments.clips]
    rows = [["nothing", *(f"{scores[0, group].mean():.3f}" for group in groups), ""]]
    losses = zip(changes[1:], scores[1:] - scores[0], strict=True)
    for label, loss in sorted(losses, key=lambda item: item[1].mean()):
        worst = f"{clips[loss.argmin()].name} {loss.min():+.3f}" if loss.min() < 0 else ""
        rows.append([label, *(f"{loss[group].mean():+.3f}" for group in groups), worst])
    first = "changed" if arguments.constants else "without"
    print(markdown([first, *(folder.name for folder in arguments.clips), "worst clip"], rows))


if __name__ == "__main__":
    main()
