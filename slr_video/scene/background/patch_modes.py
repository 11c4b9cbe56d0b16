"""Which samples look alike, patch by patch. All pictures are half size."""

import cv2
import numpy as np

from slr_video.arrays import Array

# Samples are compared in patches of this many pixels a side.
PATCH = 4
# Two patches within this root-mean-square distance, in levels, are alike.
ALIKE = 4.0
# A sample's support in the patches around counts this many times its support in the patch itself.
AROUND = 3.0
# How far "around" reaches: a Gaussian's standard deviation, in patches.
AROUND_SPAN = 1.5


class PatchModes:
    """`commonest` is how many of the samples show each patch's commonest mode."""

    def __init__(self, samples: Array) -> None:
        count, height, width, _ = samples.shape
        self.shape = rows, columns = height // PATCH, width // PATCH
        tiles = samples.reshape(count, rows, PATCH, columns, PATCH * 3)
        # One row of patches at a time stays in the processor's cache: (columns, samples, values).
        self._row = lambda y: tiles[:, y].transpose(2, 0, 1, 3).reshape(columns, count, -1)
        self._alike = [_alike(self._row(y)) for y in range(rows)]
        self._plain_support = self._support(np.ones((*self.shape, count), np.float32))
        self.commonest = self._plain_support.max(axis=2)

    def _support(self, weights: Array) -> Array:
        return np.array(
            [(a @ w[..., None])[..., 0] for a, w in zip(self._alike, weights, strict=True)]
        )

    def likeliest(self, weights: Array | None = None) -> Array:
        """The mean of each patch's best-supported mode.

        `weights` is (rows, columns, samples). A sample needs others to back it up, here and all
        around: its own weight counts no more than 1.
        """
        support = self._plain_support
        if weights is not None:
            support = self._support(weights) - weights + np.minimum(weights, 1)
            support = np.maximum(support, weights.min())
        score = np.log(support)
        score += AROUND * cv2.GaussianBlur(score, (0, 0), AROUND_SPAN).reshape(score.shape)
        means, every = [], np.arange(self.shape[1])
        for y, best in enumerate(score.argmax(axis=2)):
            patches, members = self._row(y), self._alike[y][every, best].astype(np.float32)
            means.append((members[:, None] @ patches)[:, 0] / members.sum(axis=1, keepdims=True))
        tiles = np.reshape(means, (*self.shape, PATCH, PATCH * 3)).transpose(0, 2, 1, 3)
        return tiles.reshape(self.shape[0] * PATCH, self.shape[1] * PATCH, 3)


def _alike(patches: Array) -> Array:
    """For each patch, whether each pair of samples is alike there."""
    centred = patches - patches[:, :1]
    # Half the squared distances. A matrix times its own transpose is the quickest product.
    products = centred @ centred.transpose(0, 2, 1)
    energy = np.einsum("pii->pi", products) / 2
    distance = np.subtract(energy[:, :, None], products, out=products)
    distance += energy[:, None, :]
    alike: Array = distance < ALIKE**2 * patches.shape[2] / 2
    return alike


def mended(samples: Array, plate: Array, crowded: Array) -> Array:
    """The plate, chosen pixel by pixel where a crowd never leaves a whole patch clear.

    There the commonest colour may be the crowd's trousers, so it must also suit its surroundings.
    Those shrink step by step, and each step takes only the rim off a wrong patch.
    """
    colours = samples[:, crowded].transpose(1, 0, 2)

    def apart(others: Array) -> Array:
        squares: Array = np.square(colours - others[:, None]) @ np.ones(3, np.float32)
        return squares / (5 * ALIKE) ** 2

    support = np.column_stack([(apart(own) < 1).sum(axis=1) for own in colours.swapaxes(0, 1)])
    plate, scale = plate.copy(), 255 / max(float(plate.max()), 255)
    for side in range(6 * PATCH + 1, 1, -2):
        around = cv2.medianBlur(cv2.convertScaleAbs(plate, alpha=scale), side)[crowded] / scale
        best = (support / (1 + apart(around) / 3)).argmax(axis=1)
        plate[crowded] = colours[np.arange(len(colours)), best]
    return plate
