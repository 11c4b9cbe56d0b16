"""The scene under a crowd that never leaves an area clear. All pictures are half size."""

import cv2
import numpy as np

from slr_video.arrays import Array

# An area is crowded if no look of it recurs this often, nor in half of the samples.
CROWDED = 5
# Colours within this many levels are alike.
ALIKE = 20.0
# A colour's surroundings start as a square of this side.
WIDEST = 25


def crowded(recurrence: Array) -> Array:
    commonest = cv2.erode(recurrence.max(axis=0), np.ones((5, 5), np.uint8))
    is_crowded: Array = commonest + 1 < min(CROWDED, len(recurrence) / 2)
    return is_crowded


def fitting_samples(samples: Array, plate: Array, where: Array) -> Array:
    """For each pixel `where` there is a crowd, the index of the sample that shows the scene.

    The commonest colour may be the crowd's trousers, so it must also suit its surroundings. Those
    shrink step by step, and each step takes only the rim off a wrong patch.
    """
    colours = samples[:, where].transpose(1, 0, 2)

    def distances(others: Array) -> Array:
        squares: Array = np.square(colours - others[:, None]) @ np.ones(3, np.float32)
        return squares / ALIKE**2

    support = np.column_stack([(distances(own) < 1).sum(axis=1) for own in colours.swapaxes(0, 1)])
    plate, scale = plate.copy(), 255 / max(float(plate.max()), 255)
    for side in range(WIDEST, 1, -2):
        around = cv2.medianBlur(cv2.convertScaleAbs(plate, alpha=scale), side)[where] / scale
        best: Array = (support / (1 + distances(around) / 3)).argmax(axis=1)
        plate[where] = colours[np.arange(len(colours)), best]
    return best
