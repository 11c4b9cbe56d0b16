"""What `--backdrop` names: a colour or a picture."""

from pathlib import Path

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.errors import InputError, OptionError
from slr_video.media.reading.colour_names import named_colour
from slr_video.media.reading.images import read_image
from slr_video.options.units import names_a_picture


def load_backdrop(text: str) -> Array:
    """The picture, or one pixel of the colour."""
    try:
        picture = read_image(Path(text)) if names_a_picture(text) else None
    except InputError as error:
        raise OptionError(f"backdrop {text}: {error}") from error
    if picture is not None:
        return picture
    if (colour := named_colour(text)) is None:
        raise OptionError(
            "backdrop must be blur, a colour such as green, #204060 or 32,64,96, "
            f"or a readable picture, not {text!r}"
        )
    return np.array([[colour]], np.uint8)


def filling(picture: Array, shape: tuple[int, int], aspect: float) -> Array:
    """The picture's middle, scaled to fill a frame whose pixels have this `aspect`."""
    height, width = picture.shape[:2]
    proportions = shape[1] * aspect / shape[0]
    across = max(min(round(height * proportions), width), 1)
    down = max(min(round(width / proportions), height), 1)
    left, top = (width - across) // 2, (height - down) // 2
    method = cv2.INTER_AREA if down >= shape[0] else cv2.INTER_CUBIC
    middle = picture[top : top + down, left : left + across]
    return cv2.resize(middle, shape[::-1], interpolation=method)
