"""Figures that are drawn once, in detail, and then placed in frame after frame."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from scripts.training import figures
from scripts.training.dice import COLUMNS, ROWS, SIDE, Dice, blurred
from scripts.training.figures import BODY, DARK, HEAD, LEGS, TRIM, Figure, Pen
from scripts.training.textures import texture
from slr_video.arrays import Array

# A sprite's canvas is this many times its size, for limbs and whatever it carries.
ROOM = 1.25
# Larger sprites are drawn at this size and enlarged.
LARGEST_DRAWN = 220
NO_LAMPS = np.zeros((SIDE, SIDE, 1), np.float32)

Kind = Callable[[Dice, Pen], None]


def bust(dice: Dice, pen: Pen) -> None:
    """Someone seen from the waist up, as at a desk."""
    shoulder, slope = dice.between(0.22, 0.4), dice.between(0.03, 0.12)
    head = dice.normal(0.03), dice.between(-0.3, -0.22)
    across, down = dice.between(0.1, 0.14), dice.between(0.14, 0.18)
    if dice.chance(0.3):
        pen.oval(DARK, (head[0], head[1] + 0.06), 1.3 * across, 1.5 * down)
    top = head[1] + down + 0.02
    outline = [(0.08, top), (0.85 * shoulder, top + slope), (shoulder, top + slope + 0.1)]
    outline.append((shoulder * dice.between(0.7, 1.15), 0.62))
    pen.polygon(BODY, *outline, *((-x, y) for x, y in reversed(outline)))
    if dice.chance(0.5):
        pen.polygon(LEGS, (-0.09, top), (0.09, top), (dice.normal(0.02), dice.between(0.1, 0.6)))
    for side in (-1, 1):
        elbow = side * (shoulder + dice.between(-0.03, 0.1)), dice.between(0.3, 0.5)
        pen.line(BODY, 0.13, (side * 0.8 * shoulder, top + slope + 0.06), elbow)
        if dice.chance(0.4):
            hand = elbow[0] - side * dice.between(-0.1, 0.3), dice.between(0, 0.5)
            pen.line(HEAD, 0.08, elbow, hand)
    pen.line(HEAD, 0.11, head, (0, top + 0.02))
    if dice.chance(0.85):
        pen.oval(DARK if dice.chance(0.7) else TRIM, (head[0], head[1] - 0.03), 1.1 * across, down)
    face = head[0] + dice.normal(0.02), head[1] + 0.02
    pen.oval(HEAD, face, 0.92 * across, 0.88 * down)
    for side in (-1, 1):
        pen.oval(DARK, (face[0] + side * 0.045, face[1] - 0.02), 0.022, dice.between(0.006, 0.016))
    pen.oval(TRIM, (face[0], face[1] + 0.08), 0.035, dice.between(0.005, 0.02))


@dataclass(frozen=True, eq=False)
class Sprite:
    """`picture` is square float BGRA, with the figure at its centre, and is shown `zoom` times."""

    picture: Array
    size: float
    zoom: float

    def placed(
        self, x: float, y: float, angle: float = 0.0, scale: float = 1.0, bend: Array | float = 0.0
    ) -> Figure:
        """Centred at a point, and leaning about its foot. `bend` displaces each pixel, (2, ...)."""
        foot = self.size / 2
        across, down = np.array([COLUMNS - x, ROWS - y - foot], np.float32) + bend
        cos, sin = (float(turn(angle)) / (scale * self.zoom) for turn in (np.cos, np.sin))
        middle = len(self.picture) / 2
        columns = cos * across + sin * down + middle
        rows = cos * down - sin * across + middle + foot / self.zoom
        maps = columns.astype(np.float32), rows.astype(np.float32)
        shown = cv2.remap(self.picture, *maps, cv2.INTER_LINEAR)
        alpha = cv2.extractChannel(shown, 3)[..., None]
        return Figure(cv2.cvtColor(shown, cv2.COLOR_BGRA2BGR), alpha, NO_LAMPS, self.size)


def draw_sprite(dice: Dice, kind: Kind, size: float, ground: Array, angle: float = 0.0) -> Sprite:
    """Some of its colours are close to `ground`, which is BGR."""
    drawn = min(size, LARGEST_DRAWN)
    side = max(round(ROOM * drawn), 8) + 4
    pen = Pen((side / 2, side / 2), drawn, angle, 2 * dice.below(2) - 1, side)
    kind(dice, pen)
    alpha = cv2.resize((pen.parts > 0).astype(np.float32), (side, side))
    alpha[[0, -1]] = alpha[:, [0, -1]] = 0
    # Colours reach past the outline, so that none is mixed in that the figure does not have.
    parts = np.where(pen.parts, pen.parts, cv2.dilate(pen.parts, np.ones((7, 7), np.uint8)))
    palette = figures.palette_for(dice, ground)
    if dice.chance(0.5):
        palette[HEAD] = np.array([0.6, 0.75, 1]) * dice.between(70, 240) + dice.normals(6)
    colours = cv2.resize(palette.take(parts, axis=0), (side, side))
    colours *= _surface(dice, alpha, parts[::2, ::2], drawn)
    if dice.chance(0.15):
        softness = dice.between(0.6, 1 + drawn / 100)
        alpha, colours = blurred(alpha, softness), blurred(colours, softness)
    picture = np.dstack([np.clip(colours, 0, 255), alpha]).astype(np.float32)
    return Sprite(picture, size, size / drawn)


def _surface(dice: Dice, alpha: Array, parts: Array, size: float) -> Array:
    """A gain for each pixel: folds, light from one side, and a pattern on some parts."""
    side = len(alpha)
    if dice.chance(0.08):
        return np.ones((side, side, 1), np.float32)
    folds = dice.field(max(size / 4, 2), side=side)
    folds += dice.field(max(size / 25, 1.5), max(size / 10, 1.5), side) * dice.between(0, 1)
    relief = blurred(alpha, min(max(size / 25, 0.7), 5))
    slopes = np.gradient(relief * min(size / 12, 10))
    shading = dice.normal(0.35) * slopes[0] + dice.normal(0.35) * slopes[1]
    pattern = texture(dice, side)
    pattern = (pattern + 20) / (np.array(cv2.mean(pattern)[:3], np.float32) + 20) - 1
    strengths = dice.rng.random(8, np.float32) ** 3
    gain: Array = np.exp(folds * dice.scale(0.01, 0.22) + shading[..., None])
    return gain + pattern * strengths.take(parts)[..., None]


def pasted(scene: Array, figure: Figure) -> Array:
    """As `Figure.over`, but several times as quick."""
    alpha = figure.alpha[..., 0]
    result: Array = cv2.blendLinear(figure.colours, scene.astype(np.float32), alpha, 1 - alpha)
    return result
