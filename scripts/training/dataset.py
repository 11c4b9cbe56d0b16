"""Drawing many examples into one file, in several processes."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import cv2
import numpy as np

from scripts.training.dice import SIDE, Dice
from scripts.training.examples import EXAMPLES_PER_SCENE, examples
from slr_video.arrays import Array
from slr_video.scene.outliers.features import PLANES, features

# Examples are stored as int8, in which this is 1.
UNIT = 127


def _draw(path: Path, seed: int, scenes: range) -> None:
    cv2.setNumThreads(1)
    stored = np.load(path, mmap_mode="r+")
    for scene in scenes:
        for index, example in enumerate(examples(Dice(seed, scene, 1)), scene * EXAMPLES_PER_SCENE):
            planes = features(example.frame, example.background, example.noise)[0].swapaxes(0, 1)
            stored[index] = np.rint(cv2.merge([*planes, example.mask]) * UNIT)


def draw_dataset(path: Path, scenes: int, seed: int, jobs: int) -> Array:
    """(examples, SIDE, SIDE, PLANES + 1), the mask last. It does not depend on `jobs`."""
    shape = scenes * EXAMPLES_PER_SCENE, SIDE, SIDE, PLANES + 1
    stored: Array = np.lib.format.open_memmap(path, "w+", np.int8, shape)
    shares = [range(first, scenes, jobs) for first in range(jobs)]
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        list(pool.map(partial(_draw, path, seed), shares))
    return stored
