"""All that is kept of a frame's mask once the frame is gone."""

from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np

from slr_video.arrays import Array


class Moment(NamedTuple):
    """`area` and `box` (left, top, right, bottom) take in all the foreground, in source pixels."""

    position: int
    seconds: float
    area: int = 0
    box: tuple[int, int, int, int] = (0, 0, 0, 0)

    @classmethod
    def of(cls, position: int, seconds: float, mask: Array) -> "Moment":
        x, y, width, height = cv2.boundingRect(mask)
        return cls(position, seconds, cv2.countNonZero(mask), (x, y, x + width, y + height))


def pack(moments: list[Moment]) -> dict[str, Array]:
    rows = np.array([(m.position, m.area, *m.box) for m in moments], np.int64).reshape(-1, 6)
    return {"rows": rows, "seconds": np.array([moment.seconds for moment in moments])}


def unpack(arrays: Mapping[str, Array]) -> list[Moment]:
    pairs = zip(arrays["rows"].tolist(), arrays["seconds"].tolist(), strict=True)
    return [
        Moment(position, seconds, area, tuple(box)) for (position, area, *box), seconds in pairs
    ]
