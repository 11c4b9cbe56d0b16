"""Training windows for the sample network: one view's samples, and their objects."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from scripts.training import lighting, scenery
from scripts.training.actors import cast, wandering
from scripts.training.camera import Camera
from scripts.training.dice import COLUMNS, ROWS, SIDE, Dice, blended, blurred, displaced
from scripts.training.figures import KINDS, Figure
from scripts.training.sprites import bust, draw_sprite, pasted
from scripts.training.textures import texture
from slr_video.arrays import Array
from slr_video.scene.background.empty import in_one_light
from slr_video.scene.camera.levels import WHITE
from slr_video.scene.camera.pictures import enlarge

FEWEST_SAMPLES, MOST_SAMPLES = 8, 30

# Changes the scene in the sample of this index, and is no object.
Change = Callable[[Array, int], Array]


class TrainingWindow(NamedTuple):
    """`samples` are (count, SIDE, SIDE, 3) in levels, and `masks` their objects, from 0 to 1."""

    samples: Array
    masks: Array


def _room(dice: Dice, ground: Array) -> Array:
    """Bare walls and a floor, with doors, shelves and pictures."""
    scene = ground * np.exp(dice.field(120) * dice.scale(0.02, 0.2)) + 20
    for _ in range(int(dice.scale(2, 25))):
        x, y = dice.below(SIDE), dice.below(SIDE)
        width, height = (int(dice.scale(2, 90)) for _ in range(2))
        box = np.s_[max(y - height, 0) : y + 1, max(x - width, 0) : x + 1]
        if dice.chance(0.3):
            scene[box] = texture(dice)[box]
        else:
            scene[box] *= np.exp(dice.normal(0.35) + dice.normals(0.07))
    return np.clip(scene, 0, 255).astype(np.float32)


def _still_scene(dice: Dice) -> Array:
    """Figures that never move are scene, so a shape alone makes no object."""
    scene = _room(dice, dice.colour(12)) if dice.chance(0.3) else scenery.still_scene(dice)
    for _ in range(dice.below(3) * dice.chance(0.35)):
        kind = (*KINDS, bust)[dice.below(len(KINDS) + 1)]
        sprite = draw_sprite(dice, kind, dice.scale(8, 110), scene.mean(axis=(0, 1)))
        scene = pasted(scene, sprite.placed(dice.below(SIDE), dice.below(SIDE)))
    return scene


def _plant(dice: Dice, count: int) -> Change:
    """A bush, a crown or blades of grass, which sway before what lies behind them."""
    layer, centre = np.zeros((SIDE, SIDE, 4), np.uint8), dice.rng.uniform(0, SIDE, 2)
    spread, leaf, slender = dice.scale(6, 50), dice.scale(1.5, 9), dice.scale(1, 7)
    colour = dice.colour(12) * (0.55, 0.85, 0.7)
    for _ in range(int(min(dice.scale(0.5, 8) * spread**2 / leaf**2 / slender, 400)) + 5):
        place = centre + dice.normals(spread, 2)
        shape = place.tolist(), (leaf, leaf * slender), dice.normal(50)
        cv2.ellipse(layer, shape, [*(colour * dice.scale(0.5, 1.6)).tolist(), 255], -1)
        if dice.chance(0.1):
            ends = place.astype(int).tolist(), (int(centre[0]), SIDE)
            cv2.line(layer, *ends, [*(colour / 2).tolist(), 255])
    wind = wandering(dice, count, 2) * dice.scale(0.2, 4)
    flutter = dice.scale(0.1, 1.5)

    def sway(picture: Array, index: int) -> Array:
        across = wind[index, 0] * (1 + dice.field(50) / 2) + flutter * dice.field(3 * leaf + 3)
        down = wind[index, 1] / 3 + flutter * dice.field(3 * leaf + 3)
        moved = displaced(layer, across, down).astype(np.float32)
        return picture * (1 - moved[..., 3:] / 255) + moved[..., :3]

    return sway


def _edged_light(dice: Dice, count: int) -> Change:
    """Sun and shade, a lamp's pool or a bulb, in the samples in which it is on."""
    size = dice.scale(12, 90)
    outline = dice.field(size) + dice.field(size / 5) * dice.between(0, 0.5)
    drift = dice.scale(0.02, 0.6) * dice.chance(0.5) * dice.field(size)
    level, softness = dice.between(0, 1.6), dice.scale(0.5, 6)
    gain = dice.normal(0.55) * (1 + dice.normals(0.15))
    glow = dice.scale(10, 200) * dice.chance(0.25)
    course = wandering(dice, count, 2)
    strengths = np.clip(course[:, 0] * dice.scale(0.4, 9) + dice.normal(1), 0, 1)

    def light(picture: Array, index: int) -> Array:
        where = (outline + drift * course[index, 1] > level).astype(np.float32)
        where = blurred(where, softness) * strengths[index]
        lit: Array = picture * np.exp(where * gain) + glow * where**2
        return lit

    return light


def _other_light(dice: Dice, still: Array, count: int) -> Change:
    """Light of another strength, colour and direction, or infrared, for part of the window."""
    times = np.linspace(-1, 1, count) * dice.scale(1, 60) + dice.normal(1)
    if dice.chance(0.5):
        times = wandering(dice, count, 1)[:, 0] * dice.scale(0.5, 10)
    strengths = np.clip(times, 0, 1)
    mix = np.eye(3, dtype=np.float32) + dice.normals(dice.scale(0.01, 0.3), 9).reshape(3, 3)
    mix = np.tile(mix[:1] + 0.3, (3, 1)) if dice.chance(0.25) else mix
    mix /= np.maximum(mix.sum(axis=1, keepdims=True), 0.3)
    # Each surface turns to the new light in its own way, and the shadows move.
    surfaces = np.sin(blurred(still, 0.8) @ dice.normals(0.03))[..., None] * dice.scale(0.01, 0.4)
    gain = np.exp(dice.normal(0.3) + dice.field(70) * dice.scale(0.02, 0.4) + surfaces)
    gamma = dice.scale(0.8, 1.25)

    def light(picture: Array, index: int) -> Array:
        mixed = np.maximum(cv2.transform(picture.astype(np.float32), mix), 0)
        return blended(picture, 128 * (mixed / 128) ** gamma * gain, strengths[index])

    return light


def _camera_motion(dice: Dice, count: int) -> Change:
    """What is left of a shake or a drift, in which near things move more than far ones."""
    course = wandering(dice, count, 4) * dice.scale(0.03, 0.8)
    if dice.chance(0.4):
        course += np.linspace(-1, 1, count)[:, None] * dice.normals(0.6, 4)
    depth = 1 + dice.field(70)[..., 0] * dice.between(0, 0.7)
    x, y = COLUMNS / SIDE - dice.between(0, 1), ROWS / SIDE - dice.between(0, 1)

    def move(picture: Array, index: int) -> Array:
        across, down, zoom, roll = course[index]
        return displaced(
            picture, across * depth + zoom * x - roll * y, down * depth + zoom * y + roll * x
        )

    return move


def _refreshed_blocks(dice: Dice, count: int) -> Array:
    """A thrifty encoder keeps a block's error until it codes that block again."""
    side, strength = (2, 4, 8)[dice.below(3)], dice.scale(0.2, 2.5)
    shape = SIDE // side, SIDE // side, 1
    errors, chance = [dice.rng.standard_normal(shape, np.float32)], dice.scale(0.03, 0.7)
    for _ in range(count - 1):
        refreshed = (dice.rng.random(shape) < chance) | dice.chance(0.1)
        errors.append(np.where(refreshed, dice.rng.standard_normal(shape, np.float32), errors[-1]))
    return strength * np.array([enlarge(error, side) for error in errors])


def _add_borders(dice: Dice, samples: Array, masks: Array) -> None:
    """Black bars, or a screen's windows around the video."""
    filling = texture(dice) if dice.chance(0.3) else np.full_like(samples[0], dice.between(0, 20))
    width = int(dice.scale(2, 35))
    sides = np.s_[:width], np.s_[-width:], np.s_[:, :width], np.s_[:, -width:]
    for side in (side for side in sides if dice.chance(0.5)):
        for sample, mask in zip(samples, masks, strict=True):
            sample[side], mask[side] = filling[side], 0


def _screen(dice: Dice) -> Change:
    """A display that flickers or shows other pictures."""
    x, y, width = dice.below(SIDE), dice.below(SIDE), int(dice.scale(5, 45))
    box = np.s_[y : y + 2 * width // 3, x : x + width]
    flicker = dice.scale(0.03, 0.3)
    shown = texture(dice)[box]

    def show(picture: Array, index: int) -> Array:
        picture = picture.copy()
        picture[box] = shown * np.exp(dice.field(200, 8)[box] * flicker)
        return picture

    return show


def _changes(dice: Dice, count: int) -> list[Change]:
    behind, in_front = scenery.motions(dice)
    strengths = np.exp(0.4 * wandering(dice, count, 1)[:, 0])

    def moving(picture: Array, index: int) -> Array:
        for move in behind + in_front:
            picture = move(picture, float(strengths[index]))
        return picture

    changes: list[Change] = [moving]
    if dice.chance(0.16):
        changes.insert(0, _plant(dice, count))
    if dice.chance(0.18):
        changes.append(_edged_light(dice, count))
    if dice.chance(0.04):
        changes.append(_screen(dice))
    return changes


def _occluder(dice: Dice) -> Array:
    """Where the scene stands in front of the figures: a desk, or posts and bars."""
    if dice.chance(0.12):
        edge = ROWS + COLUMNS * dice.normal(0.1) - dice.between(0.6, 1) * SIDE
    elif dice.chance(0.08):
        phase = (COLUMNS + ROWS * dice.normal(0.1)) / dice.scale(2, 25) + dice.between(0, 6)
        edge = 8 * (np.sin(phase) - dice.between(0.6, 0.97))
    else:
        edge = np.zeros_like(ROWS)
    return np.clip(edge, 0, 1)[..., None]


def _with_shadows(seed: int, scene: Array, present: list[Figure]) -> Array:
    """The same seed gives the same sun in every sample."""
    visible = [figure for figure in present[-2:] if figure.alpha.any()]
    return lighting.cast_shadows(Dice(seed), scene, visible)


def draw_window(dice: Dice) -> TrainingWindow:
    count = int(dice.scale(FEWEST_SAMPLES, MOST_SAMPLES + 1))
    still, camera = _still_scene(dice), Camera(dice, night=False)
    changes, occluder = _changes(dice, count), _occluder(dice)
    actors = cast(dice, count, still.mean(axis=(0, 1)))
    sun = dice.below(2**31) if dice.chance(0.4) else None
    # What is left of the light after the samples have been evened, and of the camera's shake.
    uneven, exposure = dice.scale(0.001, 0.03), dice.scale(0.001, 0.03)
    overall = [_camera_motion(dice, count)] if dice.chance(0.35) else []
    if is_relit := dice.chance(0.22):
        overall.append(_other_light(dice, still, count))
    # Samples are halved, which averages much of the noise and the codec's errors away.
    noise_kept = dice.scale(0.08, 0.8)
    images, masks = [], []
    for index in range(count):
        scene = still
        for change in changes:
            scene = change(scene, index)
        present = [figure for actor in actors if (figure := actor(index))]
        frame = scene if sun is None else _with_shadows(sun, scene, present)
        mask = np.zeros((SIDE, SIDE, 1), np.float32)
        for figure in present:
            frame, mask = pasted(frame, figure), np.maximum(mask, figure.alpha)
        if occluder.any():
            frame, mask = blended(frame, scene, occluder), mask * (1 - occluder)
        frame = frame * np.exp(dice.field(60) * uneven + dice.normal(exposure))
        for change in overall:
            frame = change(frame, index)
        images.append(camera.image(frame))
        masks.append(np.clip(1.5 * mask[..., 0], 0, 1))
    clean = np.array(images)
    samples = clean + noise_kept * (np.array(camera.record(images)) - clean)
    if dice.chance(0.4):
        samples += _refreshed_blocks(dice, count)
    window = TrainingWindow(np.clip(samples, 0, WHITE, dtype=np.float32), np.array(masks))
    if dice.chance(0.1):
        _add_borders(dice, *window)
    if is_relit:
        return window._replace(samples=in_one_light(window.samples, WHITE, None)[0])
    return window
