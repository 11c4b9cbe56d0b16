"""Pictures for people to look at. All take and give 8-bit BGR."""

from collections.abc import Sequence

import cv2
import numpy as np

from slr_video.arrays import Array

OUTLINE_COLOUR = (0, 230, 255)
BOX_COLOURS = ((80, 220, 60), (255, 190, 40), (200, 90, 255), (40, 140, 255), (255, 255, 120))
PAPER, INK, ACCENT = (32, 28, 26), (225, 225, 225), (60, 170, 255)
GUTTER = 6
LABEL_HEIGHT = 22


def _thickness(picture: Array) -> int:
    return max(1, min(picture.shape[:2]) // 400)


def outlined(frame: Array, mask: Array) -> Array:
    outlines, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return cv2.drawContours(frame.copy(), outlines, -1, OUTLINE_COLOUR, _thickness(frame))


def mark(
    picture: Array, box: Sequence[int], number: int = 0, trail: Array | None = None, label: str = ""
) -> None:
    """Box an object, with its number, its label and the points that it has passed."""
    colour, thickness = BOX_COLOURS[number % len(BOX_COLOURS)], _thickness(picture)
    left, top, right, bottom = box
    cv2.rectangle(picture, (left, top), (right - 1, bottom - 1), colour, thickness)
    if trail is not None:
        cv2.polylines(picture, [trail.astype(np.int32)], False, colour, thickness)
    if text := f"{number or ''} {label}".strip():
        scale = float(np.clip(len(picture) / 800, 0.25, 3))
        place = left, max(top - 2 * thickness, round(24 * scale))
        cv2.putText(picture, text, place, cv2.FONT_HERSHEY_SIMPLEX, scale, colour, thickness)


def caption(picture: Array, text: str) -> None:
    """White on black, in the lower left corner, where cameras seldom put their own clock."""
    font, scale = (
        cv2.FONT_HERSHEY_SIMPLEX,
        max(min(len(picture), picture.shape[1] * 0.7) / 750, 0.3),
    )
    (width, height), below = cv2.getTextSize(text, font, scale, _thickness(picture))
    picture[-height - 3 * below :, : width + 2 * below] = 0
    place = below, len(picture) - 3 * below // 2
    cv2.putText(picture, text, place, font, scale, INK, _thickness(picture), cv2.LINE_AA)


def thumbnail(picture: Array, longest: int, aspect: float = 1.0) -> Array:
    """The picture with square pixels and its longest side set."""
    height, width = picture.shape[0], picture.shape[1] * aspect
    scale = longest / max(height, width)
    size = max(round(width * scale), 1), max(round(height * scale), 1)
    # INTER_AREA is quick only at a whole ratio; at any other it costs more than separating does.
    if scale < 1:
        picture = cv2.resize(picture, (2 * size[0], 2 * size[1]), interpolation=cv2.INTER_LINEAR)
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def write(picture: Array, text: str, x: int, y: int) -> None:
    cv2.putText(picture, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.45, INK, 1, cv2.LINE_AA)


def sheet(rows: list[list[Array]], headings: list[str]) -> Array:
    """A table of equally sized pictures under column headings."""
    height, width = (side + GUTTER for side in rows[0][0].shape[:2])
    shape = LABEL_HEIGHT + len(rows) * height, GUTTER + len(headings) * width, 3
    page = np.full(shape, PAPER, np.uint8)
    for column, heading in enumerate(headings):
        write(page, heading, GUTTER + column * width, LABEL_HEIGHT - 7)
    for row, pictures in enumerate(rows):
        for column, picture in enumerate(pictures):
            top, left = LABEL_HEIGHT + row * height, GUTTER + column * width
            page[top : top + height - GUTTER, left : left + width - GUTTER] = picture
    return page
