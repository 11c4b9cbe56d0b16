"""Scenes whose answer is known by construction, each named for its hazard."""

from dataclasses import dataclass

import cv2
import numpy as np

from scripts.draw_demo import draw_figure, grain, street
from slr_video.scene.background.model import NO_HINTS, fit_model
from slr_video.scene.camera.frame import Frame
from slr_video.scene.settings import SceneSettings

RED, BLUE = (50, 45, 200), (170, 95, 30)
HEIGHT, WIDTH = 136, 240


@dataclass
class Scene:
    frames: list
    masks: list
    backgrounds: list


def empty_street(seed=0):
    return cv2.resize(street(seed), (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)


def nobody(t, frame, mask):
    pass


def walker(t, frame, mask):
    draw_figure(frame, mask, (3 * t) % (WIDTH + 40) - 20, 120, 60, RED)


def film(count=90, *, scene=None, actors=walker, camera=None, noise=2.0, seed=0):
    """`scene(t)` is the background, `actors` paint on it, `camera(t, picture)` sees the result."""
    rng = np.random.default_rng(seed)
    still = empty_street(seed)
    result = Scene([], [], [])
    for t in range(count):
        background = scene(t) if scene else still
        frame, mask = background.copy(), np.zeros(background.shape[:2], np.uint8)
        actors(t, frame, mask)
        if camera:
            frame, background = camera(t, frame), camera(t, background)
        frame = frame + noise * rng.standard_normal(frame.shape, dtype=np.float32)
        result.frames.append(np.clip(frame.round(), 0, 255).astype(np.uint8))
        result.backgrounds.append(np.clip(background.round(), 0, 255).astype(np.uint8))
        result.masks.append(mask)
    return result


def filmed(path, count=90, *, walker=True, world=None):
    """`path(t)` gives the view's corner, scale and roll."""
    rng = np.random.default_rng(0)
    world = street() + 6 * grain(rng, (272, 480), 1.5) if world is None else world
    frames, masks = [], []
    for t in range(count):
        frame, mask = world.copy(), np.zeros(world.shape[:2], np.uint8)
        if walker:
            draw_figure(frame, mask, 330 - 2 * t, 205, 60, RED)
        x, y, scale, roll = path(t)
        cos, sin = scale * np.cos(roll), scale * np.sin(roll)
        view, flags = np.array([[cos, -sin, x], [sin, cos, y]]), cv2.WARP_INVERSE_MAP
        frame = cv2.warpAffine(frame, view, (WIDTH, HEIGHT), flags=flags | cv2.INTER_LINEAR)
        frames.append(cv2.convertScaleAbs(frame + rng.normal(0, 1.5, frame.shape)))
        masks.append(cv2.warpAffine(mask, view, (WIDTH, HEIGHT), flags=flags))
    return frames, masks


def lingering(count=100, stays=0.8, **options):
    """A figure stands from the first frame, and walks off near the end."""

    def actors(t, frame, mask):
        draw_figure(frame, mask, 90 + 6 * max(t - stays * count, 0), 120, 70, BLUE)

    return film(count, actors=actors, **options)


def gusts(count=200, reach=22, seed=0):
    """A tree over a third of the picture, swept by gusts, with a figure passing in front."""
    rng = np.random.default_rng(seed)
    still = empty_street(seed)
    leaves = rng.normal((120, 45, 0), (34, 24, 22), (700, 3))
    phases = rng.uniform(0, 6.3, len(leaves))

    def scene(t):
        wind = max(np.sin(t / 9), 0) ** 3
        picture = still.copy()
        for (x, y, shade), phase in zip(leaves, phases, strict=True):
            dx = reach * wind * (1 + 0.3 * np.sin(t + y / 20)) + 1.5 * np.sin(1.3 * t + phase)
            dy = 4 * wind * np.sin(0.9 * t + phase)
            colour = (45 + shade / 2, 115 + shade, 65 + shade / 2)
            cv2.circle(picture, (int(x + dx), int(y + dy)), 3, colour, -1)
        return picture

    def actors(t, frame, mask):
        draw_figure(frame, mask, 3 * (t - count // 2) - 20, 100, 80, RED)

    return film(count, scene=scene, actors=actors, seed=seed)


def water(count=90):
    rng = np.random.default_rng(0)
    still = empty_street()

    def scene(t):
        picture = still.copy()
        waves = cv2.resize(grain(rng, (66, 60), 0.8), (WIDTH, 66))[..., None]
        picture[70:] = np.float32([165, 135, 105]) + 28 * waves
        return picture

    return film(count, scene=scene)


def rain(count=90):
    rng = np.random.default_rng(0)

    def camera(t, picture):
        streaks = np.zeros(picture.shape[:2], np.float32)
        for x, y in rng.integers(0, WIDTH, (120, 2)).tolist():
            cv2.line(streaks, (x, y), (x + 2, y + 12), 0.35, 1)
        return picture + streaks[..., None] * (240 - picture)

    return film(count, camera=camera)


def shaken(scene, offsets):
    """The scene, its masks and its backgrounds as a camera moved by `offsets` sees them."""

    def move(pictures, flags):
        return [
            cv2.warpAffine(
                picture,
                np.float32([[1, 0, dx], [0, 1, dy]]),
                picture.shape[1::-1],
                flags=flags,
                borderMode=cv2.BORDER_REFLECT,
            )
            for picture, (dx, dy) in zip(pictures, offsets, strict=True)
        ]

    return Scene(
        move(scene.frames, cv2.INTER_LINEAR),
        move(scene.masks, cv2.INTER_NEAREST),
        move(scene.backgrounds, cv2.INTER_LINEAR),
    )


def in_grey(scene):
    frames = [cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) for frame in scene.frames]
    return Scene(frames, scene.masks, scene.backgrounds)


def patch(size, speed, change, count=90):
    """A plain square, `change` levels brighter than the pavement that it crosses."""
    colour = empty_street()[88:100].mean(axis=(0, 1)) + change

    def actors(t, frame, mask):
        where = np.s_[88 : 88 + min(size, 12), 10 + int(speed * t) : 10 + int(speed * t) + size]
        frame[where] = colour
        mask[where] = 255

    return film(count, actors=actors)


def shadowed(depth=0.6):
    """A walker on a gravel yard, with a hard shadow trailing along the ground."""
    rng = np.random.default_rng(0)
    yard = np.float32([140, 160, 170]) + 14 * grain(rng, (HEIGHT, WIDTH), 1.2)

    def actors(t, frame, mask):
        shade = np.ones((HEIGHT, WIDTH), np.float32)
        cv2.ellipse(shade, (3 * t - 52, 116), (32, 11), 0, 0, 360, depth, -1)
        frame *= cv2.blur(shade, (3, 3))[..., None]
        walker(t, frame, mask)

    return film(scene=lambda t: yard, actors=actors)


def busy_road(count=90):
    """Small, distant cars of every shade, which cover a fifth of a road at any time."""
    rng = np.random.default_rng(0)
    cars = [
        (rng.uniform(0, WIDTH), lane, rng.uniform(2, 4), rng.choice([25, 190, 235]))
        for lane in (108, 117, 126)
        for _ in range(7)
    ]

    def actors(t, frame, mask):
        for start, y, speed, shade in cars:
            x = int(start + speed * t) % WIDTH
            frame[y : y + 6, x : x + 10], mask[y : y + 6, x : x + 10] = shade, 255
            frame[y + 1 : y + 3, x + 2 : x + 8] = 255 - shade

    return film(count, actors=actors)


_Y, _X = np.indices((HEIGHT, WIDTH, 1))[:2]
_LAMP = np.exp(-((_X - 70) ** 2 + (_Y - 60) ** 2) / 70**2).astype(np.float32)


def _infrared(picture):
    return np.repeat(picture @ np.float32([[-0.3], [0.5], [0.6]]), 3, axis=2) + 10


LIGHTS = {
    "drift": lambda t, p: p * (0.6 + t / 200),
    "step": lambda t, p: p * (1 if t < 50 else 0.45),
    "gamma": lambda t, p: 255 * (np.abs(p) / 255) ** (1 if t < 40 else 1.8),
    "lamp": lambda t, p: p * (0.5 + (0.6 * _LAMP if t > 40 else 0)),
    "flash": lambda t, p: p * 1.5 + 30 if t in (31, 62) else p,
    "local flash": lambda t, p: p * (0.6 + (0.7 * _LAMP if t in (31, 62) else 0)),
    "infrared": lambda t, p: _infrared(p) if t > 45 else p,
    "late infrared": lambda t, p: _infrared(p) if t > 87 else p,
    "blackout": lambda t, p: p * (0 if 30 < t < 40 else 1),
}


def as_frames(pictures):
    return [Frame.of(picture, NO_HINTS.grid(picture.shape)) for picture in pictures]


def model_of(pictures):
    return fit_model(as_frames(pictures), SceneSettings())


def f_measure(found, truth):
    found, truth = np.array(found) > 0, np.array(truth) > 0
    return 2 * (found & truth).sum() / (found.sum() + truth.sum())


def psnr(picture, truth):
    return cv2.PSNR(picture.astype(np.uint8), truth)
