"""Training examples for the matte network: part of a figure, at the size of the source."""

from collections.abc import Iterator

import cv2
import numpy as np

from scripts.training import figures, lighting, scenery
from scripts.training.camera import Camera
from scripts.training.dice import SIDE, Dice, blended, blurred, displaced
from scripts.training.figures import BODY, DARK, LEGS, OVERSAMPLING, TRIM, Figure, Pen
from scripts.training.sprites import NO_LAMPS, bust, pasted
from scripts.training.textures import texture
from slr_video.arrays import Array
from slr_video.scene.camera.pictures import halve, stretch
from slr_video.scene.foreground.matte_features import matte_features, stillness
from slr_video.scene.outliers.noise import Noise

EMPTY_FRAMES, EXAMPLES_PER_SCENE = 2, 4
KINDS = (*figures.KINDS, figures.person, bust, bust)
# The source is halved so many times to give the working size.
HALVINGS = (0, 1, 2, 2, 2)
# A figure's outline is first found in a drawing of this size.
SKETCH = 48


def _parts(dice: Dice, size: float) -> Array:
    """A figure's numbered parts, placed so that some of its outline is in the picture."""
    kind, seed = KINDS[dice.below(len(KINDS))], dice.below(2**31)
    angle = dice.normal(0.08) if dice.chance(0.75) else dice.between(0, 2 * np.pi)
    sketch = Pen((SKETCH, SKETCH), SKETCH, angle, 1, 2 * SKETCH)
    kind(Dice(seed), sketch)
    outline = np.vstack(cv2.findContours(sketch.parts, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0])
    offset = (outline[dice.below(len(outline)), 0] / (OVERSAMPLING * SKETCH) - 1) * size
    x, y = dice.rng.uniform(0.15 * SIDE, 0.85 * SIDE, 2) - offset
    pen = Pen((x, y), size, angle, 1)
    kind(Dice(seed), pen)
    # Clothes and fur have no straight sides.
    ripple = size * dice.scale(0.002, 0.02)
    rows, columns = np.indices(pen.parts.shape, np.float32)
    for places in (rows, columns):
        places += ripple * dice.field(max(size / 6, 8), side=len(places))[..., 0]
    parts: Array = cv2.remap(
        pen.parts, columns, rows, cv2.INTER_NEAREST, None, cv2.BORDER_REPLICATE
    )
    return parts


def _add_thin_parts(dice: Dice, parts: Array) -> None:
    """Poles, straps, rackets, wheels and hair, which the working size loses."""
    places = np.argwhere(parts[::4, ::4])[:, ::-1] * 4
    for _ in range((1 + dice.below(3)) * dice.chance(0.45) * bool(len(places))):
        start, part = places[dice.below(len(places))], (TRIM, DARK, LEGS, BODY)[dice.below(4)]
        end = (start + dice.normals(dice.scale(40, 300), 2)).astype(int)
        width = round(OVERSAMPLING * dice.scale(1.2, 9))
        cv2.line(parts, start.tolist(), end.tolist(), part, width)
        if dice.chance(0.25):
            sides = dice.scale(20, 200), dice.scale(20, 200)
            cv2.ellipse(parts, (end.tolist(), sides, dice.between(0, 180)), part, width)
    for _ in range(30 * dice.chance(0.1) * bool(len(places))):
        start = places[dice.below(len(places))]
        end = (start + dice.normals(9, 2)).astype(int)
        cv2.line(parts, start.tolist(), end.tolist(), int(parts[start[1], start[0]]), 2)


def _figure(dice: Dice, scene: Array, size: float) -> Figure:
    parts = _parts(dice, size)
    _add_thin_parts(dice, parts)
    alpha = halve((parts > 0).astype(np.float32))
    # Colours reach past the outline, so that none is mixed in that the figure does not have.
    parts = np.where(parts, parts, cv2.dilate(parts, np.ones((9, 9), np.uint8)))
    ground = np.array(cv2.mean(scene, (alpha > 0).view(np.uint8))[:3], np.float32)
    colours = halve(figures.palette_for(dice, ground).take(parts, axis=0))
    if dice.chance(0.9):
        folds = dice.field(max(size / 6, 3)) + dice.field(max(size / 40, 2), max(size / 15, 2)) / 2
        strengths = (dice.rng.random(8, np.float32) ** 2).take(parts[::2, ::2])[..., None]
        pattern = texture(dice)
        pattern -= pattern.mean(axis=(0, 1))
        colours = colours * np.exp(folds * dice.between(0, 0.25)) + pattern * strengths
    if dice.chance(0.25):
        smear, reach = np.zeros((13, 13), np.float32), np.clip(dice.normals(2.5, 2), -6, 6)
        cv2.line(smear, (6.5 - reach).astype(int).tolist(), (6.5 + reach).astype(int).tolist(), 1)
        alpha, colours = (cv2.filter2D(p, -1, smear / smear.sum()) for p in (alpha, colours))
    elif dice.chance(0.2):
        defocus = dice.between(0.6, 2)
        alpha, colours = blurred(alpha, defocus), blurred(colours, defocus)
    colours = np.clip(colours, 0, 255).astype(np.float32)
    return Figure(colours, np.clip(alpha, 0, 1)[..., None], NO_LAMPS, size)


def _working_mask(dice: Dice, alpha: Array, change: Array, halvings: int) -> Array:
    """As the frame network gives it: a little off, with holes and spills, and no thin parts."""
    factor = 2**halvings
    slack = factor * dice.scale(0.1, 0.8)
    shifted = displaced(alpha, slack * dice.field(12 * factor), slack * dice.field(12 * factor))
    belief = blurred(shifted, factor * dice.between(0.4, 1.1))
    if dice.chance(0.5):
        # It misses most where the figure is like its background.
        doubt = 1 / (1 + blurred(change, factor) / dice.scale(5, 60))
        patches = np.clip(dice.field(dice.scale(4, 12) * factor)[..., 0] - dice.between(0, 1), 0, 1)
        belief -= 3 * doubt * patches
    if dice.chance(0.2):
        # It loses whole limbs, or all beyond some line, however plain they are to see.
        belief = np.minimum(belief, 2 * blurred(alpha, factor * dice.between(2, 5)) - 0.6)
    if dice.chance(0.2):
        belief *= dice.field(dice.scale(60, 250))[..., 0] > dice.between(-1, 0)
    if dice.chance(0.35):
        # It spills on to shadows, ripples and leaves: beside the figure, or anywhere.
        near = np.clip(6 * blurred(alpha, 3 * factor), 0, 1) if dice.chance(0.7) else 0.7
        unrest = blurred(change * (1 - alpha), 1.5 * factor)
        lure = dice.field(10 * factor)[..., 0] + 2 * unrest / (unrest + 15)
        belief += near * np.clip(lure - dice.between(0.7, 1.7), 0, 1)
    mask = halve(belief, halvings) > np.clip(0.45 + dice.normal(0.1), 0.2, 0.7)
    return stretch(mask * np.uint8(255), alpha.shape)


def _unseen(dice: Dice, alpha: Array) -> Array:
    """Where a figure that stays has always covered the scene, from 0 to 1."""
    if dice.chance(0.4):
        return (blurred(alpha, dice.between(3, 8)) > 0.1).astype(np.float32)
    covered = np.minimum(alpha, displaced(alpha, dice.normal(6), dice.normal(3)))
    return (blurred(covered, 3) > dice.between(0.1, 0.8)).astype(np.float32)


def _inpainted(background: Array, unseen: Array) -> Array:
    seen = 1 - unseen[..., None] + 1e-4
    filling = blurred(background * seen, 12) / blurred(seen, 12)
    return blended(background, filling, unseen[..., None])


def examples(dice: Dice) -> Iterator[Array]:
    """Each is (SIDE, SIDE, PLANES + 1) bytes, with the true alpha last."""
    halvings = HALVINGS[dice.below(len(HALVINGS))]
    still, camera = scenery.still_scene(dice), Camera(dice, night=False)
    moving = scenery.motions(dice)[0]
    if dice.chance(0.15):
        moving.append((scenery.water, scenery.leaves)[dice.below(2)](dice))
    # At source size, the scene's detail and its ripples are larger than at working size.
    side = int(SIDE / dice.scale(1, 1 + halvings))

    def scene_at(strength: float) -> Array:
        picture = still
        for move in moving:
            picture = move(picture, strength)
        return stretch(picture[:side, :side].astype(np.float32), (SIDE, SIDE))

    images, alphas = [camera.image(scene_at(1)) for _ in range(EMPTY_FRAMES)], []
    for _ in range(EXAMPLES_PER_SCENE):
        frame = scene_at(dice.scale(0.5, 1.6))
        smallest = 3 if dice.chance(0.2) else 14
        sizes = [dice.scale(smallest, 180) * 2**halvings for _ in range(1 + dice.chance(0.2))]
        present = [_figure(dice, frame, size) for size in sizes]
        visible = [figure for figure in present if figure.alpha.any()]
        if dice.chance(0.5):
            frame = lighting.cast_shadows(dice, frame, visible)
        if dice.chance(0.3) and visible:
            # A shadow on the wall behind, or the shade at a figure's foot.
            shade = displaced(visible[0].alpha, dice.normal(14), dice.normal(10))
            frame = frame * (1 - dice.between(0.1, 0.6) * blurred(shade, dice.scale(1, 10)))
        if dice.chance(0.05):
            frame = lighting.reflections(dice, frame, visible)
        for figure in present:
            frame = pasted(frame, figure)
        images.append(
            camera.image(lighting.stray_light(dice, frame) if dice.chance(0.5) else frame)
        )
        alphas.append(np.max([figure.alpha[..., 0] for figure in present], axis=0))
    frames = camera.record(images)

    usual = camera.image(scene_at(0))
    usual += dice.between(0, 0.6) * (sum(frames[:EMPTY_FRAMES]) / EMPTY_FRAMES - usual)
    residuals = [halve(frame - usual, halvings) for frame in frames[:EMPTY_FRAMES]]
    everywhere = np.ones(residuals[0].shape[:2], np.uint8)
    noise = Noise.of(((residual, everywhere) for residual in residuals), everywhere.shape)
    for frame, alpha in zip(frames[EMPTY_FRAMES:], alphas, strict=True):
        background = blurred(usual, dice.scale(0.4, 1.5)) if dice.chance(0.15) else usual
        still_plane = stretch(stillness(noise.precision * dice.scale(0.7, 1.2)), alpha.shape)
        if dice.chance(0.22):
            unseen = _unseen(dice, alpha)
            background = _inpainted(background, unseen)
            still_plane = (still_plane * (1 - blurred(unseen, 2**halvings / 2))).astype(np.uint8)
        elif dice.chance(0.1):
            trace = blurred((frame - background) * alpha[..., None], 4) * dice.between(0.1, 0.5)
            background = background + displaced(trace, dice.normal(8), dice.normal(4))
        change = np.abs(frame - background).max(axis=2)
        mask = _working_mask(dice, alpha, change, halvings)
        pictures = (np.clip(p + 0.5, 0, 255).astype(np.uint8) for p in (frame, background))
        planes = matte_features(next(pictures), next(pictures), mask, still_plane)
        yield np.dstack([planes, (255 * alpha).round().astype(np.uint8)])
