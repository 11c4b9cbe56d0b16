"""What the background does by itself at each pixel, and how unusual a residual is against that."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.pictures import TO_YCC, halve, magnitude

# The least standard deviation of luma and of chroma, in levels: what a codec does to a still scene.
NOISE_FLOOR = 1.5
# Neighbouring pixels pool their samples over a square of this side.
POOL = 5

_PAIRS = [(1, 1), (1, 0), (1, 2), (0, 0), (0, 2), (2, 2)]
_FLOORS = np.linalg.inv(TO_YCC) * NOISE_FLOOR


def planes(picture: Array) -> Array:
    """Blue, green and red, as new float32 planes. Green stands in for brightness.

    A whitened distance is the same in any colour space, so frames need no conversion.
    """
    # Twice as quick as `cv2.split`.
    return np.array(picture.transpose(2, 0, 1), np.float32, order="C")


@dataclass(frozen=True, eq=False)
class Noise:
    """A colour covariance for every pixel, as the six planes of its inverse's LDL factors.

    Water and leaves swing between two or three colours, which a covariance follows closely: they
    may change a great deal along that line, and an object that leaves it still shows.
    """

    factors: tuple[Array, ...]

    @classmethod
    def of(cls, residuals: Iterable[tuple[Array, Array]], shape: tuple[int, ...]) -> "Noise":
        """Learn from each sample's residual and its 0/1 mask of background pixels."""
        count, *sums = np.zeros((1 + len(_PAIRS), *shape[:2]), np.float32)
        for residual, clean in residuals:
            parts = planes(cv2.copyTo(residual, clean))
            for total, (i, j) in zip(sums, _PAIRS, strict=True):
                cv2.accumulateProduct(parts[i], parts[j], total)
            cv2.accumulate(clean, count)
        count = cv2.blur(count, (POOL, POOL)) + 0.5
        gg, gb, gr, bb, br, rr = (
            cv2.blur(total, (POOL, POOL)) / count + float(_FLOORS[i] @ _FLOORS[j])
            for total, (i, j) in zip(sums, _PAIRS, strict=True)
        )
        # Each plane is predicted from those before it, and what is left is scaled to size one.
        bb, br, rr = bb - gb * gb / gg, br - gb * gr / gg, rr - gr * gr / gg
        scales = (np.maximum(variance, 1) ** -0.5 for variance in (gg, bb, rr - br * br / bb))
        return cls((*scales, -gb / gg, -gr / gg, -br / bb))

    @classmethod
    def usual(cls, picture: Array) -> "Noise":
        """What to expect of such a picture before any noise has been measured."""
        residual = np.full_like(picture, 2 * NOISE_FLOOR)
        return cls.of([(residual, np.ones(picture.shape[:2], np.uint8))], picture.shape)

    @property
    def precision(self) -> Array:
        """One over the standard deviation of green."""
        return self.factors[0]

    @cached_property
    def halved(self) -> "Noise":
        return self.mapped(halve)

    def mapped(self, function: Callable[[Array], Array]) -> "Noise":
        """The noise of a crop or a warp of the picture."""
        return Noise(tuple(map(function, self.factors)))

    def whiten(self, blue: Array, green: Array, red: Array) -> list[Array]:
        """A residual's planes, which are overwritten, with independent noise: green comes first."""
        *scales, blue_from_green, red_from_green, red_from_blue = self.factors
        cv2.accumulateProduct(blue_from_green, green, blue)
        cv2.accumulateProduct(red_from_green, green, red)
        cv2.accumulateProduct(red_from_blue, blue, red)
        return [cv2.multiply(p, s, p) for p, s in zip((green, blue, red), scales, strict=True)]

    def distance(self, residual: Array) -> Array:
        """The Mahalanobis distance of each pixel, in standard deviations."""
        return magnitude(*self.whiten(*planes(residual)))
