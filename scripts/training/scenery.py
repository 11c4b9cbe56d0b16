"""A background that moves by itself: water, leaves, smoke, weather, a web, a clock, shake."""

from collections.abc import Callable

import cv2
import numpy as np

from scripts.training.dice import COLUMNS, ROWS, SIDE, Dice, blended, blurred, displaced
from scripts.training.figures import draw_figure
from scripts.training.textures import texture
from slr_video.arrays import Array

# Takes a picture and how strong the motion is at this moment, about 1, and gives it in motion.
Motion = Callable[[Array, float], Array]


def still_scene(dice: Dice) -> Array:
    """Figures stand in some scenes, so that a shape alone never makes an object."""
    scene = texture(dice)
    if dice.chance(0.3):
        scene = blended(scene, texture(dice), np.clip(dice.field(70) * 30, 0, 1))
    if dice.chance(0.45):
        mean = scene.mean(axis=(0, 1))
        scene = mean + (scene - mean) * dice.scale(0.05, 1)
    for _ in range(dice.below(4) * dice.chance(0.4)):
        if figure := draw_figure(dice, scene, dice.scale(10, 120)):
            scene = figure.over(scene)
    return scene


def _region(dice: Dice) -> Array:
    region: Array = np.clip(3 * dice.field(dice.scale(40, 150), 50) + dice.between(-1, 4), 0, 1)
    return region


def water(dice: Dice) -> Motion:
    region, across = _region(dice), dice.scale(1.5, 22)
    down = max(across * (dice.between(0.15, 0.6) if dice.chance(0.85) else dice.scale(1, 5)), 1)
    swing = dice.scale(3, 35) * (1 + dice.normals(0.12))
    body = dice.colour(15) * 0.7 + 35 + dice.field(200, 30) * dice.scale(2, 25)
    opacity, swell = (1.0 if dice.chance(0.7) else 0.0), dice.between(0, 1)
    foam = dice.between(0.8, 2.4) if dice.chance(0.35) else 0

    def move(picture: Array, strength: float) -> Array:
        waves = dice.field(across, down) + swell * dice.field(4 * across, 3 * down)
        waves += 0.4 * dice.field(max(across / 3, 1), max(down / 2, 1))
        picture = blended(picture, body, region * opacity) + region * waves * (strength * swing)
        if foam:
            crests = np.clip(2 * (waves * strength**0.5 - foam), 0, 1)
            picture = blended(picture, dice.between(190, 255), region * crests)
        return picture

    return move


def leaves(dice: Dice) -> Motion:
    region, size = _region(dice), dice.scale(1.5, 14) if dice.chance(0.85) else dice.scale(14, 40)
    pattern = np.tanh(2 * dice.field(size) + dice.field(3 * size) + dice.field(size / 2 + 0.5) / 2)
    crown = dice.colour(20) + pattern * dice.scale(8, 70) * (1 + dice.normals(0.2))
    opacity = region * (dice.field(2 * size) > dice.between(-3, 0.5)) * dice.chance(0.75)
    reach, flutter = dice.scale(0.4, 5) * max(size / 8, 1), dice.between(0, 1)

    def move(picture: Array, strength: float) -> Array:
        across, down = (
            region * reach * strength * (flutter * dice.field(8 + size) + dice.field(60))
            for _ in range(2)
        )
        return displaced(blended(picture, crown, opacity), across, down * 0.6)

    return move


def _surf(dice: Dice) -> Motion:
    """A mass of foam or spray, whose ragged edge comes and goes."""
    rows = (ROWS + COLUMNS * dice.normal(0.15))[..., None]
    middle, width, reach = dice.between(-20, SIDE), dice.scale(8, 70), dice.scale(2, 16)
    shade, softness = dice.between(170, 250), dice.scale(1.5, 10)

    def move(picture: Array, strength: float) -> Array:
        ragged = dice.field(60, 30) + dice.field(16, 9) / 2 + dice.field(5, 3) / 4
        depth = width - np.abs(rows - middle) + reach * strength * (ragged + dice.normal(0.7))
        foam = shade + min(strength, 1) * 10 * (dice.field(14, 7) + dice.field(4, 3) / 2)
        return blended(picture, foam, np.clip(depth / softness, 0, 1))

    return move


def _smoke(dice: Dice) -> Motion:
    region, size, density = _region(dice), dice.scale(12, 60), dice.scale(0.04, 0.35)
    shade = dice.between(120, 245)

    def move(picture: Array, strength: float) -> Array:
        cloud = 1 + strength * (dice.field(size) + dice.field(size / 3) / 3)
        return blended(picture, shade, region * np.clip(density * cloud, 0, 1))

    return move


def precipitation(dice: Dice) -> Motion:
    count, length, angle = dice.scale(8, 70), dice.scale(2, 22), np.pi / 2 + dice.normal(0.3)
    opacity, softness = dice.between(0.2, 0.9), dice.between(0.5, 1.1)

    def move(picture: Array, strength: float) -> Array:
        streaks = np.zeros((SIDE, SIDE, 1), np.uint8)
        for _ in range(int(count * strength**0.5 / max(length / 8, 1))):
            x, y, way = dice.below(SIDE), dice.below(SIDE), angle + dice.normal(0.15)
            reach = length * dice.between(0.3, 1)
            end = int(x + reach * np.cos(way)), int(y + reach * np.sin(way))
            cv2.line(streaks, (x, y), end, 60 + dice.below(195), 1 + dice.below(2), cv2.LINE_AA)
        return blended(picture, 240, blurred(streaks * np.float32(opacity / 255), softness))

    return move


def _web(dice: Dice) -> Motion:
    ends = dice.rng.uniform(-SIDE / 2, 1.5 * SIDE, (1 + dice.below(4), 2, 2))
    reach, width, softness = dice.scale(1, 7), 1 + dice.below(3), dice.between(0.6, 2)
    colour, opacity = dice.colour(5) if dice.chance(0.3) else 240, dice.between(0.2, 0.9)

    def move(picture: Array, strength: float) -> Array:
        threads = np.zeros((SIDE, SIDE, 1), np.uint8)
        swayed = (ends + dice.normals(reach * strength, 2)).astype(np.int32)
        cv2.polylines(threads, list(swayed), False, 255, width, cv2.LINE_AA)
        return blended(picture, colour, blurred(threads * np.float32(opacity / 255), softness))

    return move


def clock(dice: Dice) -> Motion:
    place, size = (dice.below(60) - 20, 10 + dice.below(SIDE - 10)), dice.scale(0.25, 0.7)
    digits, shade = f"{dice.below(10**8):08d}", 255 * dice.chance(0.85)

    def move(picture: Array, strength: float) -> Array:
        kept = 6 if strength < 1.3 else 5
        now = digits[:kept] + f"{dice.below(1000):03d}"[kept - 5 :]
        text = np.zeros((SIDE, SIDE, 1), np.uint8)
        line = ":".join(now[i : i + 2] for i in range(0, 8, 2))
        cv2.putText(text, line, place, cv2.FONT_HERSHEY_SIMPLEX, size, 255, 1, cv2.LINE_AA)
        return blended(picture, shade, text / np.float32(255))

    return move


def _misregistration(dice: Dice) -> Motion:
    reach, parallax = dice.scale(0.05, 1.1), dice.between(0, 1)

    def move(picture: Array, strength: float) -> Array:
        across, down = (
            (dice.normal(1) + parallax * dice.field(70)) * reach * strength for _ in range(2)
        )
        return displaced(picture, across, down)

    return move


_SHARES = {
    water: 0.15,
    leaves: 0.17,
    _surf: 0.05,
    _smoke: 0.04,
    _web: 0.04,
    clock: 0.04,
    _misregistration: 0.35,
}


def motions(dice: Dice) -> tuple[list[Motion], list[Motion]]:
    """What moves in one scene: behind the figures, and in front of them."""
    behind = [make(dice) for make, share in _SHARES.items() if dice.chance(share)]
    return behind, [precipitation(dice)] if dice.chance(0.07) else []
