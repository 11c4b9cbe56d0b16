"""Pictures for people to look at. All take and give 8-bit BGR."""

import cv2
import numpy as np

from slr_video.arrays import Array

OUTLINE_COLOUR, BOX_COLOUR = (0, 230, 255), (80, 220, 60)
PAPER, INK, ACCENT = (32, 28, 26), (225, 225, 225), (60, 170, 255)
GUTTER = 6
LABEL_HEIGHT = 22


def overlay(frame: Array, mask: Array) -> Array:
    """The frame with each object outlined and boxed."""
    picture = frame.copy()
    thickness = max(1, min(mask.shape) // 400)
    outlines, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    cv2.drawContours(picture, outlines, -1, OUTLINE_COLOUR, thickness)
    for outline in outlines:
        cv2.rectangle(picture, cv2.boundingRect(outline), BOX_COLOUR, thickness)
    return picture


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
