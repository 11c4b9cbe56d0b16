"""Light, weather and lenses for `scenes.film`. Each maker returns a `camera(t, picture)`."""

import cv2
import numpy as np

from scripts.draw_demo import draw_figure, grain
from tests import scenes
from tests.scenes import HEIGHT, WIDTH

Y, X = np.indices((HEIGHT, WIDTH, 1), np.float32)[:2]


def pool(x, y, across, down):
    return np.exp(-(((X - x) / across) ** 2) - ((Y - y) / down) ** 2)


def infrared(picture):
    return np.repeat(picture @ np.float32([[0.1], [0.3], [0.2]]), 3, axis=2)


def headlights():
    return lambda t, p: p * (0.3 + np.float32([0.5, 0.6, 0.7]) * pool(7 * t - 150, 100, 40, 30))


def _cover():
    cover = cv2.resize(
        grain(np.random.default_rng(1), (6, 36), 0.8), (WIDTH * 4, HEIGHT), None, 0, 0, 2
    )
    return lambda t: np.clip(0.5 + cover[:, 6 * t : 6 * t + WIDTH, None] / 2, 0, 1)


def cloud_shadows():
    cover = _cover()
    return lambda t, p: p * (1 - 0.4 * cover(t))


def sun_and_shade():
    """A hard shadow that comes and goes with the sun."""
    sunlit = 1 - np.float32((np.abs(X - 150) < 25) & (np.abs(Y - 105) < 14))
    return lambda t, p: p * (0.55 + sunlit * np.float32(0.22 + 0.22 * np.sin(t / 6)))


def lamp_in_view():
    bulb = np.float32(pool(60, 20, 9, 6) > 0.4)
    return lambda t, p: (
        p * (0.4 + (20 < t < 50) * 0.6 * pool(60, 70, 90, 90)) + 200 * bulb * (20 < t < 50)
    )


def rolling_bands():
    return lambda t, p: p * (0.8 + 0.15 * np.sin(Y / 9 - t * 0.9 + X / 90))


def dusk():
    return lambda t, p: p * 0.98**t if t < 60 else infrared(p) * (0.4 + pool(120, 90, 110, 90))


def _strokes(draw):
    def camera(t, picture):
        layer = np.zeros((HEIGHT, WIDTH), np.uint8)
        draw(t, layer, np.random.default_rng(t))
        return infrared(picture) + cv2.GaussianBlur(layer, (0, 0), 0.8)[..., None]

    return camera


def infrared_rain():
    def draw(t, layer, rng):
        for x, y in rng.integers(0, (WIDTH, HEIGHT), (7, 2)).tolist():
            cv2.line(layer, (x, y), (x + 4, y + 22), 110, 2)

    return _strokes(draw)


def spider_web():
    def draw(t, layer, rng):
        sway = round(4 * np.sin(t / 3) + 2 * np.sin(t / 1.3) + 6 * (40 < t < 46))
        for x, y in ((90, 60), (130, 70)):
            cv2.line(layer, (x + sway, -2), (-2, y + sway), 70, 1, cv2.LINE_AA)

    return _strokes(draw)


def focus_hunts():
    def camera(t, picture):
        blur = 2.2 * np.exp(-(((t - 33) / 2) ** 2))
        return cv2.GaussianBlur(picture, (0, 0), blur) if blur > 0.3 else picture

    return camera


def dim():
    return lambda t, p: p * 0.13 + 8


def lit_road():
    """At night, a car and the pool that its lamps throw ahead."""

    def actors(t, frame, mask):
        x = 2 * t + 5
        frame += np.float32([20, 90, 150]) * pool(x + 55, 112, 20, 11)
        frame[98:118, x : x + 30], mask[98:118, x : x + 30] = (110, 90, 80), 255
        frame[101:107, x + 5 : x + 25] = 5

    night = scenes.empty_street() * np.float32(0.25)
    return scenes.film(scene=lambda t: night, actors=actors)


def time_lapse(figures, count=24):
    """Stills in which nobody is seen twice, each in its own light."""
    rng = np.random.default_rng(0)

    def actors(t, frame, mask):
        for x, y in rng.integers((0, 70), (WIDTH, HEIGHT + 20), (figures, 2)).tolist():
            draw_figure(frame, mask, x, y, 45, tuple(rng.integers(20, 220, 3).tolist()))

    gains = rng.uniform(0.7, 1.05, (count, 1)) * rng.uniform(0.95, 1.05, (count, 3))
    return scenes.film(count, actors=actors, camera=lambda t, p: p * np.float32(gains[t]))


def resting(colour, size, arrives, textured=False, count=100):
    """Something that is there for nine tenths of the clip, from its start or until its end."""
    rng = np.random.default_rng(0)
    ground = scenes.empty_street() + textured * 14 * grain(rng, (HEIGHT, WIDTH), 1.2)

    def actors(t, frame, mask):
        if t >= count // 10 if arrives else t < count - count // 10:
            cv2.ellipse(mask, (120, 105), size, 0, 0, 360, 255, -1)
            frame[mask > 0] = colour

    return scenes.film(count, scene=lambda t: ground, actors=actors)
