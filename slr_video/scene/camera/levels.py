"""The scale of a picture's values. Thresholds are in levels: those of an 8-bit picture."""

from dataclasses import dataclass

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.camera.pictures import grey

WHITE = 255.0
# A pixel is no outlier within this many levels: the solver's threshold shrinks no further.
OUTLIER = 12.0
# A pixel differs clearly from another from this many levels up, in a picture of full contrast.
DIFFERENT = 16.0
# A picture has full contrast from this standard deviation up, in levels. A duller one counts as
# having no less than this share of it.
FULL_CONTRAST = 50.0
LEAST_CONTRAST = 0.4


def contrast(picture: Array) -> float:
    """From 1 for a well-exposed picture in levels down to a dim or foggy one."""
    means, spreads = cv2.meanStdDev(picture[:: len(picture) // 24 + 1])
    share = max(cv2.mean(spreads)[0] / FULL_CONTRAST, cv2.mean(means)[0] / WHITE)
    return float(min(max(share, LEAST_CONTRAST), 1))


@dataclass(frozen=True)
class Levels:
    """Maps source values to 8-bit levels, so that one set of thresholds serves every depth."""

    black: float = 0.0
    gain: float = 1.0
    white: float = WHITE

    @classmethod
    def of(cls, pictures: list[Array]) -> "Levels":
        """16-bit data seldom fills its range (12-bit sensors, thermal): stretch what it uses."""
        if pictures[0].dtype == np.uint8:
            return cls()
        low, high = np.percentile([picture[::3, ::3] for picture in pictures], [0.1, 99.9])
        black = float(low) if low > high / 2 else 0.0
        gain = WHITE / max(float(high) - black, WHITE / 8)
        return cls(black, gain, (np.iinfo(np.uint16).max - black) * gain)

    def to_levels(self, picture: Array) -> Array:
        values = picture.astype(np.float32)
        return values if picture.dtype == np.uint8 else (values - self.black) * self.gain

    def eight_bit(self, picture: Array) -> Array:
        if picture.dtype == np.uint8:
            return picture
        offset = -self.black * self.gain
        return cv2.addWeighted(picture, self.gain, picture, 0, offset, dtype=cv2.CV_8U)

    def luma(self, picture: Array) -> Array:
        return self.to_levels(grey(picture))

    def to_source(self, values: Array, dtype: np.dtype) -> Array:
        if dtype == np.uint8:
            return cv2.addWeighted(values, 1, values, 0, 0, dtype=cv2.CV_8U)
        return cv2.addWeighted(values, 1 / self.gain, values, 0, self.black, dtype=cv2.CV_16U)
