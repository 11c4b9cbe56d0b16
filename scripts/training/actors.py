"""How figures behave over a window: they pass, creep, pause, or stay for all of it."""

from collections.abc import Callable

import cv2
import numpy as np

from scripts.training import figures
from scripts.training.dice import COLUMNS, ROWS, SIDE, Dice
from scripts.training.figures import Figure
from scripts.training.sprites import Kind, Sprite, bust, draw_sprite
from slr_video.arrays import Array

# Gives the figure in the sample of this index, or None while it is out of view.
Actor = Callable[[int], Figure | None]

LIVING: tuple[Kind, ...] = (*[figures.person] * 3, figures.animal, figures.blob)


def wandering(dice: Dice, count: int, channels: int) -> Array:
    """(count, channels) of about unit size: from smooth to independent, with some rare jumps."""
    memory = dice.between(0, 0.95)
    steps = dice.rng.standard_normal((count, channels), np.float32)
    for index in range(1, count):
        steps[index] = memory * steps[index - 1] + (1 - memory**2) ** 0.5 * steps[index]
    if dice.chance(0.3):
        steps *= np.exp(wandering(dice, count, 1) * 0.7 - 0.3)
    return steps


def _sprite(dice: Dice, kinds: tuple[Kind, ...], size: float, ground: Array) -> Sprite:
    kind = kinds[dice.below(len(kinds))] if size > 7 else figures.blob
    upright = dice.chance(0.3 if kind is figures.blob else 0.88)
    angle = dice.normal(0.05) if upright else dice.between(0, 2 * np.pi)
    sprite = draw_sprite(dice, kind, size, ground, angle)
    if dice.chance(0.45):
        # Creases, hair and fur, in which the least motion shows.
        width = dice.scale(2, 6)
        creases = dice.field(width, width * dice.scale(0.7, 5), len(sprite.picture))
        sprite.picture[..., :3] *= np.exp(creases * dice.scale(0.06, 0.35))
    return sprite


def _on_path(dice: Dice, sprite: Sprite, path: Array, sway: float) -> Actor:
    """It follows `path`, (count, 2), while it leans, shifts and bends by about `sway` pixels."""
    count, size = len(path), sprite.size
    motion = wandering(dice, count, 10) * sway
    motion[:, :4] *= dice.rng.random(4) * (1, 0.4, 1.5 / size, 0.4 / size)
    # Heads, hands and hips move more than the rest.
    spots = []
    for height in (-0.35, dice.normal(0.2), dice.normal(0.3)):
        across, down = dice.normal(0.12 * size), height * size
        spots.append((across, down, size * dice.between(0.1, 0.25), dice.scale(0.3, 3)))
    # Clothes and hair flutter, and their folds catch the light.
    restless = sway > 0 and dice.chance(0.55)
    flutter, shimmer = min(sway, 1.5) * dice.scale(0.1, 0.8), dice.scale(0.005, 0.08)
    fold = max(size / dice.scale(6, 25), 3)

    def actor(index: int) -> Figure | None:
        x, y = path[index] + motion[index, :2]
        if max(abs(x - SIDE / 2), abs(y - SIDE / 2)) > SIDE / 2 + 0.7 * size:
            return None
        bend = np.zeros((2, SIDE, SIDE), np.float32)
        for number, (across, down, reach, strength) in enumerate(spots if sway else ()):
            shift = motion[index, 4 + 2 * number : 6 + 2 * number] * strength
            shift = np.clip(shift, -0.7 * reach, 0.7 * reach)
            columns = np.exp(-np.minimum(((COLUMNS[:1] - x - across) / reach) ** 2, 20))
            rows = np.exp(-np.minimum(((ROWS[:, :1] - y - down) / reach) ** 2, 20))
            bend += shift[:, None, None] * (rows * columns).astype(np.float32)
        if restless:
            bend += flutter * np.array([dice.field(2 * fold)[..., 0] for _ in range(2)])
        figure = sprite.placed(x, y, motion[index, 2], np.exp(motion[index, 3]), bend)
        if restless:
            figure.colours[...] *= 1 + shimmer * dice.field(fold, 2 * fold)
        return figure

    return actor


def _gesturing(dice: Dice, actor: Actor, path: Array, sprite: Sprite) -> Actor:
    """Adds an arm that swings, in one of the figure's own colours."""
    size, side = sprite.size, 2 * dice.below(2) - 1
    shoulder = np.array([side * 0.1, dice.between(-0.3, 0)]) * size
    length, width = size * dice.between(0.12, 0.22), max(round(size * dice.between(0.04, 0.09)), 1)
    angles = wandering(dice, len(path), 2) * dice.scale(0.1, 1.2) + dice.normals(0.8, 2) + 1
    middle = len(sprite.picture) // 2
    colour = sprite.picture[middle - dice.below(middle // 2 + 1), middle, :3].tolist()

    def with_arm(index: int) -> Figure | None:
        if figure := actor(index):
            bones = np.column_stack([side * np.cos(angles[index]), np.sin(angles[index])])
            joints = np.vstack([path[index] + shoulder, bones * length]).cumsum(axis=0)
            for picture, value in ((figure.colours, colour), (figure.alpha, [1])):
                cv2.polylines(picture, [joints.round().astype(np.int32)], False, value, width)
        return figure

    return with_arm


def _anywhere(dice: Dice) -> Array:
    return np.array([dice.between(0, SIDE), dice.between(0, SIDE)])


def _direction(dice: Dice) -> Array:
    angle = dice.normal(0.4) + np.pi * dice.below(2) if dice.chance(0.6) else dice.between(0, 6.3)
    return np.array([np.cos(angle), np.sin(angle)])


def staying(dice: Dice, count: int, ground: Array) -> Actor:
    """Someone who sits, talks, works or dances in one place."""
    if dice.chance(0.45):
        size = dice.scale(35, 190)
        sprite = _sprite(dice, (bust,), size, ground)
        # The body goes on below the picture, or behind a desk.
        low = SIDE - dice.between(0.1, 0.55) * size if dice.chance(0.75) else dice.between(40, SIDE)
        place = np.array([dice.between(15, SIDE - 15), low])
    else:
        size = dice.scale(12, 150) if dice.chance(0.5) else dice.between(50, 140)
        sprite, place = _sprite(dice, LIVING, size, ground), _anywhere(dice)
    path = np.tile(place, (count, 1))
    sway = max(size * dice.scale(0.004, 0.1), 0.35)
    actor = _on_path(dice, sprite, path, sway)
    return _gesturing(dice, actor, path, sprite) if dice.chance(0.4) else actor


def pausing(dice: Dice, count: int, ground: Array) -> Actor:
    """It is in one place for part of the window, often for all but a sample or two."""
    size = dice.scale(5, 150)
    sprite = _sprite(dice, (*figures.KINDS, bust), size, ground)
    away = min(int(dice.scale(1, count)), count - 1)
    first = (0, away, dice.below(away + 1))[dice.below(3)]
    last = first + count - away - 1
    times = np.arange(count)
    speed = size * dice.scale(0.08, 4)
    path = _anywhere(dice) + np.outer(np.minimum(times - first, 0) * speed, _direction(dice))
    path += np.outer(np.maximum(times - last, 0) * speed, _direction(dice))
    return _on_path(dice, sprite, path, size * dice.scale(0.002, 0.04) * dice.chance(0.45))


def passing(dice: Dice, count: int, ground: Array) -> Actor:
    """From a creep of a tenth of its size in the whole window, to a dash."""
    size = dice.scale(4, 160)
    sprite = _sprite(dice, figures.KINDS, size, ground)
    travel = max(size * dice.scale(0.1, 12), 3)
    times = np.linspace(0, 1, count) - dice.between(0, 1)
    path = _anywhere(dice) + np.outer(times * travel, _direction(dice))
    return _on_path(dice, sprite, path, size * dice.scale(0.003, 0.04) * dice.chance(0.5))


def traffic(dice: Dice, count: int, ground: Array) -> list[Actor]:
    """Many of one size, somewhere else in each sample, which may seldom leave a place clear."""
    size, centre, spread = dice.scale(7, 130), _anywhere(dice), dice.normals(30, 2)
    kinds = (figures.KINDS[dice.below(len(figures.KINDS))],)
    actors = []
    for _ in range(2 + dice.below(7)):
        sprite = _sprite(dice, kinds, size * dice.scale(0.7, 1.4), ground)
        path = centre + wandering(dice, count, 2) * (np.abs(spread) + size / 4)
        actors.append(_on_path(dice, sprite, path, 0))
    return actors


def passers_by(dice: Dice, count: int, ground: Array) -> list[Actor]:
    """Each is in view in a few samples, so that in all they sweep over much of a clear scene."""
    size, actors = dice.scale(10, 110), []
    for _ in range(1 + dice.below(4)):
        sprite = _sprite(dice, figures.KINDS, size * dice.scale(0.7, 1.4), ground)
        path = dice.rng.uniform(0, SIDE, (count, 2))
        path[:, 1] = SIDE / 2 + (path[:, 1] - dice.between(0, SIDE)) * dice.between(0, 0.8)
        path[dice.rng.random(count) > dice.scale(0.1, 0.7)] = 10 * SIDE
        actors.append(_on_path(dice, sprite, path, 0))
    return actors


def cast(dice: Dice, count: int, ground: Array) -> list[Actor]:
    """All who appear in one window, from the back to the front."""
    if dice.chance(0.15):
        return []
    actors = traffic(dice, count, ground) if dice.chance(0.1) else []
    if dice.chance(0.35):
        actors += passers_by(dice, count, ground)
    roles = (*[staying] * 5, *[pausing] * 3, passing, passing)
    for _ in range(int(dice.scale(1, 4)) - bool(actors)):
        actors.append(roles[dice.below(len(roles))](dice, count, ground))
    return actors
