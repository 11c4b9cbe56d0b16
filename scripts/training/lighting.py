"""Light that differs between a frame and its background, and is no object."""

import cv2
import numpy as np

from scripts.training.dice import COLUMNS, ROWS, SIDE, Dice, blended, blurred
from scripts.training.figures import Figure
from slr_video.arrays import Array


def _on_ground(picture: Array, figure: Figure, shear: float, squash: float) -> Array:
    """A picture of the figure, laid from its feet along the ground."""
    feet = np.flatnonzero(figure.alpha.any(axis=1))[-1] - 0.04 * figure.size
    laying = np.array([[1, -shear, shear * feet], [0, squash, feet * (1 - squash)]])
    laid: Array = cv2.warpAffine(picture, laying, (SIDE, SIDE))
    return laid.reshape(picture.shape)


def _pool(dice: Dice, x: float, y: float, across: float, down: float) -> Array:
    rows = ROWS - y + (COLUMNS - x) * dice.normal(0.3)
    distance = ((COLUMNS - x) / across) ** 2 + (rows / down) ** 2
    pool: Array = np.exp(-np.minimum(distance ** dice.between(0.8, 2.5), 20))
    return pool[..., None]


def cast_shadows(dice: Dice, scene: Array, figures: list[Figure]) -> Array:
    """Hard ones from the sun, which the sky tints blue, or soft ones from a room's lights."""
    sunny = dice.chance(0.6)
    depth = dice.between(0.22, 0.62) if sunny else dice.between(0.5, 0.95)
    shear, squash = dice.normal(1.1), dice.scale(0.1, 0.8) * (2 * dice.below(2) - 1)
    upright, offset = dice.chance(0.45), np.array([dice.normal(0.55), dice.between(-0.1, 0.25)])
    height, taper = dice.between(0.25, 1), dice.between(0.3, 1)
    shade = np.zeros((SIDE, SIDE, 1), np.float32)
    for figure in figures:
        if upright:
            shade = np.maximum(shade, _on_ground(figure.alpha, figure, shear, squash))
            continue
        # Something bulky shades the ground under it, and from there away from the sun.
        for along in np.linspace(0.1, 1, 5):
            under = _on_ground(figure.alpha, figure, 0, height * taper**along)
            shift = np.column_stack([np.eye(2), offset * along * figure.size])
            shade = np.maximum(shade, cv2.warpAffine(under, shift, (SIDE, SIDE))[..., None])
    shade = blurred(shade, dice.scale(0.5, 1.8) if sunny else dice.scale(1.2, 9))
    tint = np.exp(np.array([1, 0, -1], np.float32) * dice.between(-0.06, 0.22) * (1 - depth))
    shaded: Array = scene * (1 - shade * (1 - depth * tint))
    return shaded


def reflections(dice: Dice, scene: Array, figures: list[Figure]) -> Array:
    gloss, softness = dice.between(0.08, 0.45), dice.scale(1, 4)
    for figure in figures:
        colours, alpha = (_on_ground(p, figure, 0, -1) for p in (figure.colours, figure.alpha))
        scene = blended(scene, blurred(colours, softness), gloss * blurred(alpha, softness))
    return scene


def headlights(dice: Dice, scene: Array, figures: list[Figure]) -> tuple[Array, Array]:
    """The scene with the ground that the figures' lamps light, and the lamps with their glare."""
    glare, colour = np.zeros_like(scene), np.array([dice.between(0.3, 1), 0.85, 1], np.float32)
    for figure in (figure for figure in figures if figure.lamps.any()):
        y, x = (float(places.mean()) for places in np.nonzero(figure.lamps[..., 0]))
        size = figure.size
        x, y = x + dice.normal(0.3 * size), y + dice.between(0.3, 1) * size
        beam = _pool(dice, x, y, size * dice.scale(0.25, 1), size * dice.scale(0.3, 1.2))
        scene = scene + (scene + 10) * beam * colour * dice.scale(0.5, 5)
        halo = blurred(figure.lamps, min(size * dice.between(0.05, 0.2), 12))
        glare += colour * (500 * figure.lamps + dice.scale(100, 900) * halo)
    return scene, glare


def stray_light(dice: Dice, frame: Array) -> Array:
    """What the background model's own light leaves unexplained."""
    if dice.chance(0.2):
        size = dice.scale(7, 60)
        pool = _pool(dice, dice.below(SIDE), dice.below(SIDE), size, size * dice.scale(0.3, 1.5))
        gain = dice.scale(0.15, 2.5) if dice.chance(0.7) else -dice.between(0.1, 0.5)
        frame = frame + (frame + dice.scale(1, 30)) * pool * (gain * (1 + dice.normals(0.1)))
    if dice.chance(0.13):
        size = dice.scale(25, 100)
        edge = dice.field(size) + dice.field(size / 5) * dice.between(0, 0.4)
        where = blurred((edge > dice.between(0, 1.2)).astype(np.float32), dice.scale(1, 7))
        frame = frame * np.exp(where * dice.between(-0.55, 0.55) * (1 + dice.normals(0.12)))
    uneven = dice.field(dice.scale(30, 100)) * dice.scale(0.003, 0.09)
    exposure = dice.normal(dice.scale(0.004, 0.12)) + dice.normals(dice.scale(0.002, 0.025))
    if dice.chance(0.08):
        # Surfaces answer a light of another colour or direction each in their own way.
        mix = np.eye(3, dtype=np.float32) + dice.normals(dice.scale(0.03, 0.2), 9).reshape(3, 3)
        frame = np.maximum(cv2.transform(frame, mix / mix.sum(axis=1, keepdims=True)), 0)
        mean = frame.mean() + 1
        frame = mean * (frame / mean) ** dice.scale(0.75, 1.3)
    lit: Array = frame * np.exp(uneven + exposure) + dice.normal(1)
    return lit
