"""Random numbers, colours and smooth fields, all from one seed."""

import math

import cv2
import numpy as np

from slr_video.arrays import Array

# The side of a training picture, in pixels.
SIDE = 128
ROWS, COLUMNS = np.mgrid[:SIDE, :SIDE].astype(np.float32)


class Dice:
    def __init__(self, *seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self.rng.random()

    def scale(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return math.exp(self.between(math.log(low), math.log(high)))

    def normal(self, deviation: float) -> float:
        return deviation * self.rng.standard_normal()

    def normals(self, deviation: float, count: int = 3) -> Array:
        return deviation * self.rng.standard_normal(count, np.float32)

    def below(self, count: int) -> int:
        return int(self.rng.integers(count))

    def colour(self, saturation: float) -> Array:
        return np.clip(self.between(5, 250) + self.normals(saturation), 0, 255)

    def field(self, across: float, down: float = 0, side: int = SIDE) -> Array:
        """(side, side, 1): smooth noise of about unit deviation, with features of this size."""
        shape = int(side / (down or across)) + 2, int(side / across) + 2
        coarse = self.rng.standard_normal(shape, np.float32)
        field: Array = cv2.resize(coarse, (side, side), interpolation=cv2.INTER_CUBIC)
        return field[..., None]


def blurred(picture: Array, deviation: float) -> Array:
    result: Array = cv2.GaussianBlur(picture, (0, 0), deviation)
    return result.reshape(picture.shape)


def displaced(picture: Array, across: Array | float, down: Array | float) -> Array:
    x, y = COLUMNS + np.squeeze(across), ROWS + np.squeeze(down)
    maps = x.astype(np.float32), y.astype(np.float32)
    result: Array = cv2.remap(picture, *maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
    return result.reshape(picture.shape)


def blended(below: Array, above: Array | float, alpha: Array) -> Array:
    result: Array = below + alpha * (above - below)
    return result
