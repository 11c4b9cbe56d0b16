"""What the background does by itself at each pixel, and how unusual a residual is against that."""

from collections.abc import Callable, Iterable
from copy import copy

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.grid import TO_YCC, chroma, contrast, halve, stretch

# The least spread of luma and of chroma, in levels: what a codec does to a still picture.
LUMA_FLOOR = 3.0
CHROMA_FLOOR = 2.0
# Neighbouring pixels pool their samples over a square of this side.
POOL = 3
# The least spread of a patch's mean luma; it stands in for shading too.
BROAD_FLOOR = 6.0
# A picture whose mean chroma is below this, in levels, is grey.
COLOURLESS = 1.0

_PAIRS = [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)]


def planes(picture: Array) -> list[Array]:
    """Green, which stands in for brightness, then blue and red.

    A whitened distance is the same in any colour space, so frames need no conversion.
    """
    blue, green, red = cv2.split(picture)
    return [green, blue, red]


def dot(a: list[Array], b: list[Array]) -> Array:
    """The per-pixel inner product of two lists of planes."""
    total: Array = cv2.multiply(a[0], b[0])
    for first, second in zip(a[1:], b[1:], strict=True):
        cv2.accumulateProduct(first, second, total)
    return total


def colourless(picture: Array) -> bool:
    return bool(np.abs(chroma(picture)).mean() < COLOURLESS)


def _floors(unit: float) -> Array:
    """The least covariance, between the `planes`. Colour stays coarse even in a dull picture."""
    spreads = np.linalg.inv(TO_YCC)[[1, 0, 2]] * (
        LUMA_FLOOR * unit,
        *[CHROMA_FLOOR * unit**0.5] * 2,
    )
    floors: Array = (spreads @ spreads.T).astype(np.float32)
    return floors


def _broad(green: Array) -> Array:
    return cv2.GaussianBlur(halve(green, 2), (3, 3), 0)


def _pooled(total: Array, count: Array) -> Array:
    return cv2.blur(total, (POOL, POOL)) / (
        cv2.blur(stretch(count, total.shape), (POOL, POOL)) + 0.5
    )


class Noise:
    """A colour covariance for every pixel.

    Water and leaves swing between two or three colours, which a covariance follows closely: they
    may change a great deal along that line, and an object that leaves it still shows.
    """

    def __init__(self, residuals: Iterable[tuple[Array, Array]], plate: Array) -> None:
        """Learn from each sample's residual and its 0/1 mask of clean pixels."""
        unit = contrast(plate)
        count, *sums = np.zeros((1 + len(_PAIRS), *plate.shape[:2]), np.float32)
        broad = halve(count, 2)
        for residual, clean in residuals:
            parts = planes(cv2.copyTo(residual, clean))
            for total, (i, j) in zip(sums, _PAIRS, strict=True):
                cv2.accumulateProduct(parts[i], parts[j], total)
            cv2.accumulateSquare(_broad(parts[0]), broad)
            cv2.accumulate(clean, count)
        floors = _floors(unit)
        gg, gb, gr, bb, br, rr = (
            _pooled(total, count) + floors[pair] for total, pair in zip(sums, _PAIRS, strict=True)
        )
        # The covariance as L D L^T: each plane is predicted from those before it.
        self._b_from_g, self._r_from_g = -gb / gg, -gr / gg
        bb, br, rr = bb - gb * gb / gg, br - gb * gr / gg, rr - gr * gr / gg
        self._r_from_b = -br / bb
        variances = gg, bb, rr - br * br / bb, _pooled(broad, count) + (BROAD_FLOOR * unit) ** 2
        self._g, self._b, self._r, self._broad = (np.maximum(v, unit**2) ** -0.5 for v in variances)

    @property
    def spread(self) -> Array:
        """The standard deviation of green."""
        spread: Array = 1 / self._g
        return spread

    def moved(self, warp: Callable[[Array], Array], slip: Array) -> "Noise":
        """The same as a moved camera sees it, with a further spread of `slip` levels in green."""
        noise = copy(self)
        vars(noise).update({name: warp(plane) for name, plane in vars(self).items()})
        # Blue and red slip with green, and a little by themselves.
        for name, share in (("_g", 1), ("_b", 0.3), ("_r", 0.3)):
            weight = getattr(noise, name)
            weight /= cv2.magnitude(weight * slip * share, np.ones_like(slip))
        return noise

    def whiten(self, planes: list[Array]) -> list[Array]:
        """Planes in which the background's own changes are independent and of size one.

        Blue and red are overwritten.
        """
        g, b, r = planes
        cv2.accumulateProduct(self._b_from_g, g, b)
        cv2.accumulateProduct(self._r_from_g, g, r)
        cv2.accumulateProduct(self._r_from_b, b, r)
        b *= self._b
        r *= self._r
        return [g * self._g, b, r]

    def broad_distance(self, green: Array) -> Array:
        """A residual's brightness averaged over a patch, in standard deviations.

        Waves average out, so this shows an object of the water's own colours.
        """
        return stretch(np.abs(_broad(green)) * self._broad, green.shape)
