"""Training examples: a frame, an imperfect background and noise model, and the true mask."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scripts.training import lighting
from scripts.training.camera import Camera
from scripts.training.dice import SIDE, Dice, blurred, displaced
from scripts.training.figures import Figure, draw_figure, draw_figures
from scripts.training.scenery import Motion, motions, still_scene
from slr_video.arrays import Array
from slr_video.scene.outliers.noise import Noise

# Each scene is filmed empty this many times, for its background and noise, and then with figures.
EMPTY_FRAMES, EXAMPLES_PER_SCENE = 5, 3


@dataclass(frozen=True, eq=False)
class Example:
    """`mask` is (SIDE, SIDE), from 0 to 1."""

    frame: Array
    background: Array
    noise: Noise
    mask: Array


def _in_motion(picture: Array, moving: list[Motion], strength: float) -> Array:
    for move in moving:
        picture = move(picture, strength)
    return picture


def _with_figures(dice: Dice, scene: Array, figures: list[Figure], *, night: bool) -> Array:
    glare: Array | float = 0.0
    if dice.chance(0.65):
        scene = lighting.cast_shadows(dice, scene, figures)
    if dice.chance(0.17):
        scene = lighting.reflections(dice, scene, figures)
    if night:
        scene, glare = lighting.headlights(dice, scene, figures)
    for figure in figures:
        scene = figure.over(scene)
    return lighting.stray_light(dice, scene + glare)


def _with_ghosts(dice: Dice, scene: Array, figures: list[Figure]) -> Array:
    """A background that holds something which is gone, or the trace of a slow figure."""
    if dice.chance(0.22) and (ghost := draw_figure(dice, scene, dice.scale(6, 150))):
        opacity = np.full_like(ghost.alpha, 1.0 if dice.chance(0.6) else dice.between(0.2, 1))
        if dice.chance(0.35):
            blocks = dice.field(2, side=SIDE // 8) > dice.normal(0.5)
            opacity *= blocks.repeat(8, axis=0).repeat(8, axis=1)
        scene = ghost.over(scene, opacity)
    for figure in figures[-2:] if dice.chance(0.2) else ():
        step = dice.normals(figure.size * dice.scale(0.04, 0.2), 2) * (1, 0.4)
        start, opacity = dice.between(-1, 2), np.full_like(figure.alpha, dice.between(0.1, 0.45))
        for along in range(3):
            scene = figure.moved(*step * (start + along)).over(scene, opacity)
    return scene


def _with_false_edge(dice: Dice, background: Array) -> Array:
    """Many cameras spoil their outermost rows and columns, which registration then misplaces."""
    turned = np.rot90(background, dice.below(4))
    turned[: 1 + dice.below(4)] += dice.normal(60)
    return np.clip(background, 0, 255)


def _misjudged(dice: Dice, residuals: list[Array], change: Array) -> list[Array]:
    """Residuals as a real fit leaves them, with some objects that it took for noise."""
    if dice.chance(0.25):
        busy = np.clip(dice.field(40) + dice.between(-1, 0.7), 0, 2) * dice.scale(1, 20)
        residuals = [residual + busy * dice.field(6) for residual in residuals]
    if dice.chance(0.22):
        share, reach = dice.scale(0.1, 0.6), dice.scale(2, 20)
        residuals = [
            residual + displaced(change, dice.normal(reach), dice.normal(3)) * dice.normal(share)
            for residual in residuals
        ]
    return residuals


def examples(dice: Dice) -> Iterator[Example]:
    """EXAMPLES_PER_SCENE examples from one scene."""
    night, still = dice.chance(0.08), still_scene(dice)
    camera = Camera(dice, night=night)
    behind, in_front = motions(dice)
    dimming = dice.between(0.1, 0.4) if night else 1.0
    strengths = [dice.scale(0.6, 1.4) for _ in range(EMPTY_FRAMES)]
    empties = [_in_motion(still, behind + in_front, strength) * dimming for strength in strengths]
    # A window has more samples than these, so its mean is closer to the scene at rest.
    at_rest = _in_motion(still, behind, 0.0) * dimming
    usual = at_rest + dice.between(0.3, 1) * (sum(empties) / EMPTY_FRAMES - at_rest)
    casts, images = [], list(map(camera.image, empties))
    for _ in range(EXAMPLES_PER_SCENE):
        scene = _in_motion(still, behind, dice.scale(0.5, 2.3))
        figures = draw_figures(dice, scene)
        if dice.chance(0.12):
            figures = [figure.in_fog(scene, dice.scale(0.2, 0.7)) for figure in figures]
        if night:
            figures = [Figure(f.colours * 1.3 * dimming, f.alpha, f.lamps, f.size) for f in figures]
        frame = _with_figures(dice, scene * dimming, figures, night=night)
        defocus = dice.scale(0.6, 3) if dice.chance(0.12) else 1.0
        images.append(camera.image(_in_motion(frame, in_front, dice.scale(0.6, 1.6)), defocus))
        casts.append(figures)
    frames, clean = camera.record(images), camera.image(usual)
    # A codec's errors on a still scene repeat from frame to frame, and so enter the background.
    bias = (sum(frames[:EMPTY_FRAMES]) - sum(images[:EMPTY_FRAMES])) / EMPTY_FRAMES
    bias *= dice.between(0.3, 1)
    residuals = [frame - clean - bias for frame in frames[:EMPTY_FRAMES]]
    everywhere = np.ones((SIDE, SIDE), np.uint8)
    for frame, figures in zip(frames[EMPTY_FRAMES:], casts, strict=True):
        alpha = np.max([np.zeros_like(frame[..., :1]), *(f.alpha for f in figures)], axis=0)
        softness = dice.scale(1, 3) if dice.chance(0.12) else 1.0
        background = camera.image(_with_ghosts(dice, usual, figures), softness) + bias
        if dice.chance(0.08):
            # The measured light leans towards a large, plain object.
            background += blurred((frame - background) * alpha, 6) * dice.between(0.2, 0.7)
        if dice.chance(0.1):
            background = _with_false_edge(dice, background)
        seen = _misjudged(dice, residuals, (frame - clean) * alpha)
        noise = Noise.of(((r.astype(np.float32), everywhere) for r in seen), frame.shape)
        yield Example(frame, background, noise, np.clip(1.25 * alpha[..., 0], 0, 1))
