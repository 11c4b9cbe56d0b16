"""Scoring masks against truth labelled as in CDnet."""

from dataclasses import astuple, dataclass

import numpy as np

from slr_video.arrays import Array

FOREGROUND = 255
BACKGROUND, SHADOW = 0, 50
# Outside the region of interest, and too near an outline to tell.
UNSCORED = (85, 170)
LABELS = (BACKGROUND, SHADOW, *UNSCORED, FOREGROUND)


@dataclass(frozen=True)
class Score:
    """Pixel counts, summed over frames. A ratio with nothing to count is None."""

    frames: int = 0
    true_positives: int = 0
    false_positives: int = 0
    false_negatives: int = 0
    true_negatives: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def _share(self, wrong: float) -> float | None:
        total = self.true_positives + wrong
        return self.true_positives / total if total else None

    @property
    def precision(self) -> float | None:
        return self._share(self.false_positives)

    @property
    def recall(self) -> float | None:
        return self._share(self.false_negatives)

    @property
    def f_measure(self) -> float | None:
        return self._share((self.false_positives + self.false_negatives) / 2)


def score_frame(found: Array, truth: Array) -> Score:
    """Score a boolean mask against one frame of labels."""
    objects, empty = truth == FOREGROUND, truth <= SHADOW
    parts = (found & objects, found & empty, ~found & objects, ~found & empty)
    return Score(1, *(int(np.count_nonzero(part)) for part in parts))
