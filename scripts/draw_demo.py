"""Draw sample_data/demo.mp4: a street, several figures (one pauses), drifting light, noise.

    python -m scripts.draw_demo [--truth FOLDER]

`demo_frames` also gives each frame's true background and mask, for tests.
"""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

from slr_video.arrays import Array

WIDTH, HEIGHT, FRAMES, RATE = 480, 272, 240, 20
SENSOR_NOISE = 2.0
Colour = tuple[int, int, int]


@dataclass(frozen=True)
class Walker:
    """A figure that moves between (frame, x) waypoints with its feet on the line `y`."""

    path: tuple[tuple[int, int], ...]
    y: int
    height: int
    coat: Colour

    def x(self, frame: int) -> float:
        frames, places = zip(*self.path, strict=True)
        return float(np.interp(frame, frames, places))


WALKERS = (
    Walker(((0, -20), (45, 150), (190, 150), (240, 330)), 188, 62, (50, 45, 200)),
    Walker(((10, 500), (170, -20)), 196, 68, (170, 95, 30)),
    Walker(((90, -20), (235, 500)), 203, 50, (40, 200, 235)),
    Walker(((120, 500), (240, 200)), 266, 84, (120, 50, 110)),
)


def grain(rng: np.random.Generator, shape: tuple[int, ...], size: float) -> Array:
    """Random texture of unit spread, with features about `size` pixels across."""
    field = cv2.GaussianBlur(rng.standard_normal(shape[:2], dtype=np.float32), (0, 0), size)
    texture: Array = field[..., None] / field.std()
    return texture


def street(seed: int = 0) -> Array:
    """The empty scene, as float BGR."""
    rng = np.random.default_rng(seed)
    sky = np.linspace((225, 185, 140), (235, 225, 215), HEIGHT)
    scene = np.repeat(sky[:, None], WIDTH, axis=1).astype(np.float32)
    scene += 5 * grain(rng, scene.shape, 14)
    left = -10
    for wall in (
        (105, 125, 175),
        (160, 190, 205),
        (150, 145, 135),
        (95, 110, 150),
        (165, 180, 170),
    ):
        width, top = int(rng.integers(92, 112)), int(rng.integers(22, 66))
        cv2.rectangle(scene, (left, top), (left + width, 170), wall, -1)
        cv2.rectangle(scene, (left, top), (left + width, top + 4), (70, 70, 80), -1)
        for x in range(left + 10, left + width - 16, 23):
            for y in range(top + 13, 116, 27):
                cv2.rectangle(scene, (x - 1, y - 1), (x + 13, y + 17), (220, 225, 228), -1)
                cv2.rectangle(scene, (x, y), (x + 12, y + 16), (125, 100, 75), -1)
        cv2.rectangle(scene, (left + 38, 134), (left + 58, 170), (65, 85, 100), -1)
        left += width
    scene[170:208], scene[208:211], scene[211:] = (170, 176, 180), (200, 203, 205), (108, 105, 104)
    for x in range(-40, WIDTH + 40, 26):
        cv2.line(scene, (x, 170), (x + (x - WIDTH // 2) // 7, 207), (145, 150, 155), 1)
        cv2.line(scene, (2 * x, 243), (2 * x + 24, 243), (215, 220, 220), 2)
    cv2.line(scene, (395, 180), (395, 115), (45, 65, 85), 6)
    for x, y, shade in rng.normal((395, 100, 0), (17, 14, 14), (260, 3)):
        cv2.circle(scene, (int(x), int(y)), 5, (55 + shade, 125 + shade, 70 + shade), -1)
    scene += 3 * grain(rng, scene.shape, 0.8) + 2 * grain(rng, scene.shape, 4)
    return cv2.GaussianBlur(scene, (0, 0), 0.6)


def draw_figure(frame: Array, mask: Array, x: float, y: int, height: int, coat: Colour) -> None:
    """A walking figure with its feet at (x, y), painted into the frame and its mask."""
    swing = 0.16 * np.sin(x * 7 / height)
    trousers, skin = (62, 42, 36), (125, 155, 210)
    strokes = (
        ((0, 0.48), (swing, 0.04), 0.11, trousers),
        ((0, 0.48), (-swing, 0.04), 0.11, trousers),
        ((0, 0.72), (0, 0.5), 0.24, coat),
        ((0, 0.74), (1.2 * swing, 0.46), 0.08, tuple(0.7 * value for value in coat)),
        ((0, 0.92), (0, 0.92), 0.17, (30, 35, 50)),
        ((0.01, 0.89), (0.01, 0.88), 0.13, skin),
    )
    for start, end, thickness, colour in strokes:
        a, b = ((round(x + dx * height), round(y - dy * height)) for dx, dy in (start, end))
        cv2.line(frame, a, b, colour, max(round(thickness * height), 1))
        cv2.line(mask, a, b, (255,), max(round(thickness * height), 1))


def demo_frames() -> Iterator[tuple[Array, Array, Array]]:
    """Each frame with its true background and mask, all uint8."""
    rng = np.random.default_rng(1)
    scene = street()
    across = np.linspace(-1, 1, WIDTH, dtype=np.float32)[:, None]
    for t in range(FRAMES):
        frame, mask = scene.copy(), np.zeros((HEIGHT, WIDTH), np.uint8)
        for walker in WALKERS:
            draw_figure(frame, mask, walker.x(t), walker.y, walker.height, walker.coat)
        light = 0.95 + 0.09 * np.sin(t / 45) + 0.06 * np.sin(t / 28) * across
        noise = SENSOR_NOISE * rng.standard_normal(scene.shape, dtype=np.float32)
        yield cv2.convertScaleAbs(frame * light + noise), cv2.convertScaleAbs(scene * light), mask


def hand_held(pictures: Iterable[tuple[Array, ...]]) -> Iterator[tuple[Array, ...]]:
    """The same pictures as a phone sees them that sweeps from left to right, and trembles."""
    width, height = WIDTH // 3 * 2, HEIGHT // 3 * 2
    for t, group in enumerate(pictures):
        roll, along = 0.02 * np.sin(t / 13), (1 - np.cos(np.pi * t / FRAMES)) / 2
        x = 10 + along * (WIDTH - width - 20) + 1.5 * np.sin(t / 2.3)
        y = 0.26 * HEIGHT + 5 * np.sin(t / 17) + np.sin(t / 1.7)
        view = np.array([[np.cos(roll), -np.sin(roll), x], [np.sin(roll), np.cos(roll), y]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        yield tuple(
            cv2.warpAffine(picture, view, (width, height), flags=flags) for picture in group
        )


def record(pictures: Iterable[tuple[Array, ...]], path: Path, truth: Path | None) -> None:
    with av.open(str(path), "w", options={"movflags": "+faststart"}) as container:
        stream = container.add_stream("libx264", Fraction(RATE), options={"crf": "20"})
        for number, (frame, background, mask) in enumerate(pictures, 1):
            if number == 1:
                stream.height, stream.width = frame.shape[:2]
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "bgr24")))
            if truth:
                for name, picture in (("masks", mask), ("background", background)):
                    (truth / name).mkdir(parents=True, exist_ok=True)
                    cv2.imwrite(str(truth / name / f"{number:06d}.png"), picture)
        container.mux(stream.encode(None))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, help="its place in sample_data/ by default")
    parser.add_argument("--truth", type=Path, help="also write the true masks and backgrounds here")
    parser.add_argument("--hand-held", action="store_true", help="film it with a moving camera")
    arguments = parser.parse_args()
    name = "hand-held.mp4" if arguments.hand_held else "demo.mp4"
    path = arguments.output or Path(__file__).parents[1] / "sample_data" / name
    record(
        hand_held(demo_frames()) if arguments.hand_held else demo_frames(), path, arguments.truth
    )


if __name__ == "__main__":
    main()
