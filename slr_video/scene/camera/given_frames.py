"""Frames as a program gives them, in grey or in floats, to and from the form that is used here."""

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slr_video.arrays import Array
from slr_video.errors import InputError

SHORTEST_SIDE = 8
WHITE = np.iinfo(np.uint16).max


class FrameChecker:
    """Gives a copy of each frame, as uint8 or uint16 BGR. One that is refused does not count."""

    def __init__(self) -> None:
        self._first: str | None = None
        self.count = 0

    def __call__(self, given: ArrayLike) -> Array:
        position = self.count + 1
        if given is None:
            raise InputError(f"frame {position} is None: the video has ended, or cannot be read")
        frame = np.array(given, order="C")
        kind = f"{frame.shape} {frame.dtype}"
        if self._first not in (None, kind):
            raise InputError(f"frame {position} is {kind}, but the first is {self._first}")
        is_picture = frame.ndim >= 2 and frame.shape[2:] in ((), (1,), (3,))
        if not is_picture or min(frame.shape[:2]) < SHORTEST_SIDE:
            raise InputError(
                f"a frame must be (height, width[, 3]) from 8 x 8 up, not {frame.shape}"
            )
        if frame.dtype.kind == "f":
            if not 0 <= frame.min() <= frame.max() <= 1:
                raise InputError(f"frame {position} is float, but not all from 0 to 1")
            frame = (frame.astype(np.float32) * WHITE).round().astype(np.uint16)
        elif frame.dtype not in (np.uint8, np.uint16):
            raise InputError(f"a frame must be uint8, uint16 or float, not {frame.dtype}")
        self._first, self.count = kind, position
        return frame if frame.shape[2:] == (3,) else cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR)


def in_form_of(given: Array, picture: Array) -> Array:
    """A copy of a BGR picture, with the shape and type of a frame that was given."""
    if picture.size != given.size:
        picture = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)
    if given.dtype.kind == "f":
        picture = picture / WHITE
    return picture.reshape(given.shape).astype(given.dtype)
