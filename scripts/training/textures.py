"""Surfaces: overlapping shapes of every size (the dead leaves model), with patterns and grain."""

from functools import cache

import cv2
import numpy as np

from scripts.training.dice import SIDE, Dice
from slr_video.arrays import Array

SHEET, SHEETS = 320, 500


def _shapes(dice: Dice) -> Array:
    saturation, angle, alike = dice.scale(3, 45), dice.between(0, 180), dice.between(0.3, 0.95)
    sheet = np.full((SHEET, SHEET, 3), 45 + 0.65 * dice.colour(saturation), np.uint8)
    radii = [dice.scale(2, 160) for _ in range(int(dice.scale(3, 500)))]
    for radius in sorted(radii, reverse=True):
        x, y, own = dice.below(SHEET), dice.below(SHEET), dice.colour(saturation)
        colour = (0.75 * sheet[y, x] + 0.25 * own if dice.chance(alike) else own).tolist()
        sides, kind = (radius * dice.between(0.3, 2), radius * dice.between(0.3, 2)), dice.below(8)
        if kind < 4:
            corners = cv2.boxPoints(((x, y), sides, angle + dice.normal(8))).astype(np.int32)
            cv2.fillConvexPoly(sheet, corners, colour, cv2.LINE_AA)
        elif kind < 6:
            cv2.ellipse(sheet, ((x, y), sides, dice.between(0, 180)), colour, -1, cv2.LINE_AA)
        else:
            end = int(x + dice.normal(2 * radius)), int(y + dice.normal(2 * radius))
            cv2.line(sheet, (x, y), end, colour, 1 + dice.below(3), cv2.LINE_AA)
    return sheet.astype(np.float32)


def _stripes(dice: Dice) -> Array:
    rows, columns = np.mgrid[:SHEET, :SHEET].astype(np.float32)
    angle = dice.between(0, np.pi) if dice.chance(0.5) else dice.below(2) * np.pi / 2
    phase = (rows * np.cos(angle) + columns * np.sin(angle)) / dice.scale(0.8, 8)
    stripes: Array = np.tanh(3 * (np.sin(phase) - dice.between(0, 0.9))).astype(np.float32)
    return stripes[..., None]


@cache
def _sheet(number: int) -> Array:
    dice = Dice(number)
    sheet = _shapes(dice)
    for _ in range(dice.below(4)):
        where = np.clip(8 * dice.field(dice.scale(60, 200), side=SHEET) - dice.between(0, 6), 0, 1)
        if dice.chance(0.35):
            pattern = _stripes(dice) + _stripes(dice) * dice.below(2)
        else:
            size = dice.scale(1.5, 9)
            coarse = dice.field(size, size * dice.scale(0.6, 2), SHEET)
            pattern = np.tanh(coarse + dice.field(3 * size, side=SHEET) / 2)
        sheet *= np.exp(where * pattern * dice.scale(0.06, 0.7) * (1 + dice.normals(0.12)))
    grain = sum(dice.field(size, side=SHEET) * size ** dice.between(0, 0.4) for size in (1, 2, 5))
    roughness = dice.scale(0.002, 0.07) * np.exp(0.8 * dice.field(70, side=SHEET))
    sheet *= np.exp(dice.field(90, side=SHEET) * dice.between(0, 0.25) + grain * roughness)
    return np.clip(sheet, 0, 255).astype(np.uint8)


def texture(dice: Dice, size: int = SIDE) -> Array:
    """(size, size, 3): a part of one of the sheets, at some scale and in some colours."""
    side = int(dice.scale(56, SHEET - 1))
    top, left = dice.below(SHEET - side), dice.below(SHEET - side)
    part = _sheet(dice.below(SHEETS))[top : top + side, left : left + side]
    method = cv2.INTER_AREA if side > size else cv2.INTER_CUBIC
    part = cv2.resize(part, (size, size), interpolation=method)[:, :: 2 * dice.below(2) - 1]
    return np.ascontiguousarray(part[..., dice.rng.permutation(3)], np.float32)
