"""Things that move: people, vehicles, animals, and shapes that are none of these."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from scripts.training.dice import SIDE, Dice, blended, blurred
from scripts.training.textures import texture
from slr_video.arrays import Array

# Figures are drawn this many times larger, for soft outlines.
OVERSAMPLING = 2
# A figure's parts are numbered from 1, and each has its own colour.
BODY, LEGS, HEAD, TRIM, DARK, LAMP = range(1, 7)

Point = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Figure:
    """Whole pictures of its colours, its opacity and its lamps. `size` is in pixels."""

    colours: Array
    alpha: Array
    lamps: Array
    size: float

    def over(self, picture: Array, opacity: Array | float = 1.0) -> Array:
        return blended(picture, self.colours, self.alpha * opacity)

    def in_fog(self, scene: Array, contrast: float) -> "Figure":
        return replace(self, colours=blended(blurred(scene, 6), self.colours, np.array(contrast)))

    def moved(self, across: float, down: float) -> "Figure":
        shift = np.array([[1, 0, across], [0, 1, down]], np.float32)
        colours, alpha, lamps = (
            cv2.warpAffine(p, shift, (SIDE, SIDE), borderMode=cv2.BORDER_REPLICATE).reshape(p.shape)
            for p in (self.colours, self.alpha, self.lamps)
        )
        return replace(self, colours=colours, alpha=alpha, lamps=lamps)


class Pen:
    """Draws parts in units of the figure's size, around its centre."""

    def __init__(
        self, centre: Point, size: float, angle: float, flip: int, side: int = SIDE
    ) -> None:
        self.parts = np.zeros((OVERSAMPLING * side,) * 2, np.uint8)
        self._size, self._centre = OVERSAMPLING * size, OVERSAMPLING * np.array(centre)
        cos, sin = np.cos(angle), np.sin(angle)
        self._turn = self._size * np.array([[flip * cos, flip * sin], [-sin, cos]])

    def _placed(self, points: list[Point] | Array) -> Array:
        placed: Array = (np.array(points) @ self._turn + self._centre).round().astype(np.int32)
        return placed

    def line(self, part: int, width: float, *points: Point) -> None:
        thickness = max(round(width * self._size), OVERSAMPLING)
        cv2.polylines(self.parts, [self._placed(list(points))], False, part, thickness)

    def polygon(self, part: int, *points: Point) -> None:
        cv2.fillPoly(self.parts, [self._placed(list(points))], part)

    def box(self, part: int, left: float, top: float, right: float, bottom: float) -> None:
        self.polygon(part, (left, top), (right, top), (right, bottom), (left, bottom))

    def oval(self, part: int, centre: Point, across: Array | float, down: Array | float) -> None:
        turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        outline = np.column_stack([across * np.cos(turn), down * np.sin(turn)]) + centre
        cv2.fillPoly(self.parts, [self._placed(outline)], part)


def person(dice: Dice, pen: Pen) -> None:
    stride, build = dice.scale(0.01, 0.1), dice.between(0.8, 1.35)
    for side in (-1, 1):
        knee = side * 0.045 + dice.normal(stride), 0.24
        foot = knee[0] + dice.normal(stride), 0.47
        pen.line(LEGS, 0.11 * build, (side * 0.045, 0), knee)
        pen.line(LEGS, 0.075 * build, knee, foot)
        pen.line(DARK, 0.045, foot, (foot[0] + 0.05, 0.48))
    waist, hem = 0.09 * build, dice.between(0, 0.16)
    pen.polygon(BODY, (-0.11 * build, -0.33), (0.11 * build, -0.33), (waist, hem), (-waist, hem))
    for side in (-1, 1):
        elbow = side * 0.13 * build + dice.normal(0.04), -0.15
        hand = elbow[0] + dice.normal(0.07), dice.normal(0.08) - 0.03
        pen.line(BODY, 0.07, (side * 0.09 * build, -0.31), elbow)
        pen.line(HEAD if dice.chance(0.4) else BODY, 0.05, elbow, hand)
    pen.oval(DARK if dice.chance(0.7) else TRIM, (0, -0.44), 0.06, 0.065)
    pen.oval(HEAD, (dice.normal(0.015), -0.4), 0.048, 0.065)
    if dice.chance(0.4):
        pen.oval(TRIM, (dice.normal(0.1), dice.normal(0.1) - 0.1), 0.06, dice.between(0.04, 0.12))


def vehicle(dice: Dice, pen: Pen) -> None:
    if dice.chance(0.4):
        roof, nose = dice.between(-0.3, -0.14), dice.between(0.1, 0.4)
        pen.box(BODY, -0.5, -0.04, 0.5, 0.13)
        pen.polygon(BODY, (-0.47, 0), (-0.35, roof), (nose - 0.1, roof), (nose + 0.08, 0))
        pen.polygon(LEGS, (-0.38, -0.04), (-0.3, roof + 0.03), (nose - 0.1, roof + 0.03), (nose, 0))
        for x in (-0.3, 0.3):
            pen.oval(DARK, (x, 0.13), 0.085, 0.085)
            pen.oval(TRIM, (x, 0.13), 0.04, 0.04)
        pen.oval(LAMP, (0.48, 0.02), 0.03, 0.025)
        return
    half, top = dice.between(0.25, 0.48), dice.between(-0.5, -0.3)
    pen.box(DARK, -0.92 * half, 0.2, 0.92 * half, 0.45)
    pen.line(BODY, 0.1, (0.05 - half, -0.1), (0.05 - half, 0.3), (half - 0.05, 0.3))
    pen.polygon(
        BODY, (-0.7 * half, top), (0.7 * half, top), (half, -0.1), (half, 0.3), (-half, 0.3)
    )
    screen = dice.between(-0.25, -0.12)
    pen.polygon(
        LEGS, (-0.66 * half, screen), (0.66 * half, screen), (0.8 * half, 0), (-0.8 * half, 0)
    )
    pen.box(TRIM if dice.chance(0.5) else DARK, -0.4 * half, 0.2, 0.4 * half, 0.28)
    for side in (-1, 1):
        pen.oval(LAMP, (side * 0.7 * half, 0.22), 0.07, 0.045)


def animal(dice: Dice, pen: Pen) -> None:
    depth, legs = dice.between(0.1, 0.26), dice.between(0.15, 0.5)
    for x in (-0.25, -0.17, 0.15, 0.24)[:: 1 + dice.below(2)]:
        knee = x + dice.normal(0.05), legs * 0.6
        pen.line(BODY, dice.scale(0.02, 0.1), (x, 0), knee, (knee[0] + dice.normal(0.05), legs))
    pen.oval(BODY, (0, 0), 0.34, depth)
    head = dice.between(0.3, 0.45), dice.normal(0.15) - 0.1
    pen.line(BODY, dice.between(0.06, 0.18), (0.2, 0), head)
    pen.oval(HEAD if dice.chance(0.4) else BODY, head, 0.1, 0.07)
    pen.line(BODY, dice.scale(0.02, 0.08), (-0.3, -0.04), (-0.52, dice.normal(0.15)))
    if dice.chance(0.5):
        pen.oval(TRIM, (dice.normal(0.1), 0), 0.15, depth * 0.6)


def blob(dice: Dice, pen: Pen) -> None:
    turn, slender = np.linspace(0, 2 * np.pi, 24, endpoint=False), dice.scale(0.2, 1)
    for part in range(1 + dice.below(4)):
        waves = sum(dice.normal(0.25 / k) * np.sin(k * turn + dice.below(7)) for k in (2, 3, 5))
        radius = dice.between(0.2, 0.45) * np.exp(waves) if part else 0.45 * np.exp(waves / 2)
        centre = (dice.normal(0.17), dice.normal(0.17 * slender)) if part else (0, 0)
        pen.oval(1 + dice.below(2) * part, centre, radius, radius * slender)


def crate(dice: Dice, pen: Pen) -> None:
    half = dice.scale(0.15, 0.5)
    pen.box(BODY, -0.5, -half, 0.5, half)
    for part in range(dice.below(4)):
        x, y = dice.between(-0.5, 0.2), half * dice.between(-1, 0.4)
        pen.box(LEGS + part, x, y, x + dice.between(0.1, 0.3), y + half * dice.between(0.2, 0.6))


KINDS = (*[person] * 4, *[vehicle] * 3, *[animal] * 2, *[blob] * 2, crate)


def palette_for(dice: Dice, ground: Array) -> Array:
    """Some parts are of nearly the ground's colour, and some of the colour of a shadow on it."""
    saturation = dice.scale(3, 45)

    def any_colour() -> Array:
        if dice.chance(0.2):
            contrast = dice.scale(7, 40) * (2 * dice.below(2) - 1)
            return ground + contrast + dice.normals(dice.scale(1, 8))
        if dice.chance(0.25):
            return ground * dice.between(0.05, 0.55) + dice.normals(4)
        return dice.colour(saturation)

    body, uniform = any_colour(), dice.chance(0.25)
    palette = np.array([body + dice.normal(5) if uniform else any_colour() for _ in range(7)])
    palette[0] = palette[BODY] = body
    if not uniform:
        palette[DARK] = dice.between(5, 50) + dice.normals(3)
    return palette.astype(np.float32)


def draw_figure(dice: Dice, scene: Array, size: float) -> Figure | None:
    """A figure somewhere on the scene; None if it fell outside."""
    kind = KINDS[dice.below(len(KINDS))] if size > 7 else blob
    upright = dice.chance(0.3 if kind is blob else 0.8)
    angle = dice.normal(0.06) if upright else dice.between(0, 2 * np.pi)
    beyond = size / 5
    centre = dice.between(-beyond, SIDE + beyond), dice.between(-beyond, SIDE + beyond)
    pen = Pen(centre, size, angle, 2 * dice.below(2) - 1)
    kind(dice, pen)
    alpha, lamps = (
        cv2.resize(where.astype(np.float32), (SIDE, SIDE))[..., None]
        for where in (pen.parts > 0, pen.parts == LAMP)
    )
    if alpha.sum() < 1.5:
        return None
    ground = np.array(cv2.mean(scene, (alpha > 0).view(np.uint8))[:3], np.float32)
    colours = cv2.resize(palette_for(dice, ground).take(pen.parts, axis=0), (SIDE, SIDE))
    if dice.chance(0.85):
        folds = dice.field(max(size / 4, 2)) + dice.field(max(size / 14, 1.5)) * dice.between(0, 1)
        pattern = texture(dice)
        pattern = (pattern + 20) / (np.array(cv2.mean(pattern)[:3], np.float32) + 20) - 1
        colours *= np.exp(folds * dice.between(0, 0.22)) + pattern * dice.between(0, 1) ** 2
    if dice.chance(0.2):
        smear, reach = np.zeros((9, 9), np.float32), np.clip(dice.normals(size / 25, 2), -4, 4)
        cv2.line(smear, (4.5 - reach).astype(int).tolist(), (4.5 + reach).astype(int).tolist(), 1)
        alpha = cv2.filter2D(alpha, -1, smear / smear.sum())[..., None]
        colours = cv2.filter2D(colours, -1, smear / smear.sum())
    elif size > 30 and dice.chance(0.1 if size < 100 else 0.25):
        defocus = dice.between(1, 3)
        alpha, colours = blurred(alpha, defocus), blurred(colours, defocus)
    return Figure(np.clip(colours, 0, 255), alpha, lamps, size)


def draw_figures(dice: Dice, scene: Array) -> list[Figure]:
    """None, some close up, a crowd of one size, or a few of any size."""
    if dice.chance(0.12):
        return []
    if dice.chance(0.17):
        sizes = [dice.scale(90, 380) for _ in range(1 + dice.below(3))]
    elif dice.chance(0.36):
        size = dice.scale(4, 70)
        sizes = [size * dice.scale(0.6, 1.5) for _ in range(2 + dice.below(7))]
    else:
        sizes = [dice.scale(3, 25) if dice.chance(0.2) else dice.scale(15, 200)]
        sizes += [dice.scale(5, 130) for _ in range(dice.below(3))]
    return [figure for size in sorted(sizes) if (figure := draw_figure(dice, scene, size))]
