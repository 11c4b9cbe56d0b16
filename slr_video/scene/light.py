"""Light: how a picture of the scene would look under the light of another frame.

Light keeps a surface's texture and an object replaces it. So the light is measured only in
patches whose texture matches, however few those are.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.grid import WHITE, enlarge, grey, halve, stretch
from slr_video.scene.ranks import median

# Patches are this many half-size pixels across, and four apart.
PATCH = 8
# A patch has texture from this standard deviation up, in levels.
LEAST_TEXTURE = 2.0
# Two patches show the same surface from this correlation up.
SAME_TEXTURE = 0.8
# The light is left as it is unless this share of the patches can measure it.
FEWEST_PATCHES = 0.04
# The local gain is smoothed over these shares of the picture's width, in turn.
FIELD_SPANS = (0.1, 0.05, 0.04)
# The light has not changed if nearly all patches are within this many levels.
SAME_LIGHT = 4.0
# Pixels to which the map of colours is fitted.
PIXELS = 1000
EVEN_STEPS = 4
# A patch whose gain is this far from its neighbours' counts half.
STRAY_GAIN = 0.08
# Added before taking ratios, in levels, so that noise in the dark does not count as gain.
DARK = 8.0


@dataclass(frozen=True, eq=False)
class Light:
    """A colour map for the whole picture (3 x 4), then a smooth gain (a small picture)."""

    colours: Array
    field: Array
    gain: float

    def on(self, picture: Array) -> Array:
        return cv2.transform(picture, self.colours) * stretch(self.field, picture.shape)


def _patch_means(plane: Array) -> Array:
    means: Array = cv2.blur(halve(plane), (PATCH // 2, PATCH // 2))[1::2, 1::2].copy()
    return means


class Patches:
    """A half-size picture with its texture measured, for comparing it more than once."""

    def __init__(self, picture: Array) -> None:
        self.picture, self.grey = picture, grey(picture)
        self.mean = _patch_means(self.grey)
        self.spread = _patch_means(self.grey * self.grey) - self.mean**2

    @classmethod
    def of(cls, picture: "Array | Patches") -> "Patches":
        return picture if isinstance(picture, Patches) else cls(picture)


def texture_match(a: Array | Patches, b: Array | Patches) -> tuple[Array, Array, Array]:
    """Per patch of two half-size pictures: same texture, texture in `a`, and texture in `b`."""
    a, b = Patches.of(a), Patches.of(b)
    shared = _patch_means(a.grey * b.grey) - a.mean * b.mean
    rough_a, rough_b = a.spread > LEAST_TEXTURE**2, b.spread > LEAST_TEXTURE**2
    same = shared > SAME_TEXTURE * np.sqrt(np.abs(a.spread * b.spread))
    return same & (rough_a | rough_b), rough_a, rough_b


def measure_light(scene: Array | Patches, frame: Array | Patches) -> Light | None:
    """The light that turns `scene` into `frame` (both half size), if enough of it shows."""
    same, rough_scene, rough_frame = texture_match(scene, frame)
    scene, frame = (p.picture if isinstance(p, Patches) else p for p in (scene, frame))
    only_even = False
    if same.mean() < FEWEST_PATCHES or rough_scene.mean() < 0.25:
        # A bare wall or a white-out has no texture to match: there, flat on flat must do.
        flat = ~rough_frame & (~rough_scene | (rough_frame.mean() < FEWEST_PATCHES))
        # But a plain object is flat too. New edges give it away, and no local light is then sought.
        only_even = bool((rough_frame & ~same).mean() > FEWEST_PATCHES / 2)
        same = same | flat
        if same.mean() < 0.5:
            return None
    if _agree(scene, frame, same, 0.95):
        return None
    unclipped = cv2.inRange(frame, (0, 0, 0), (WHITE - 2,) * 3)
    known = same & (halve(unclipped, 2) > 127)
    known = known if known.mean() >= FEWEST_PATCHES else same
    rows, columns = np.nonzero(enlarge(same, 2) & (unclipped[::2, ::2] > 0))
    every = len(rows) // PIXELS + 1
    rows, columns = 2 * rows[::every], 2 * columns[::every]
    before = np.column_stack([scene[rows, columns], np.ones(len(rows), np.float32)])
    after, white = frame[rows, columns], max(WHITE, float(frame.max()))

    # A change of exposure is the same everywhere, and a gain field would only spoil the fit.
    colours, field = np.eye(3, 4, dtype=np.float32), np.ones(same.shape, np.float32)
    even = colours
    for _ in range(EVEN_STEPS):
        even = _fit_colours(before, after, even)
    if only_even or _agree(np.minimum(cv2.transform(scene, even), white), frame, known, 0.85):
        return Light(even, cv2.merge([field] * 3), float(even[:, :3].sum() / 3))

    # The light's shape and the map of colours are each easiest to see with the other taken out.
    brightness = np.maximum(halve(grey(frame), 2), 0) + DARK
    for span in FIELD_SPANS:
        expected = cv2.transform(scene, colours) * stretch(cv2.merge([field] * 3), scene.shape)
        expected = halve(grey(np.clip(expected, 0, white)), 2) + DARK
        field *= _smooth_gain(brightness / expected, known, span)
        colours = _fit_colours(before * field[rows // 4, columns // 4, None], after, colours)
    gain = float(median(field) * colours[:, :3].sum() / 3)
    return Light(colours, cv2.merge([field] * 3), gain)


def _agree(expected: Array, frame: Array, patches: Array, share: float) -> bool:
    """Whether that share of those patches is in the light expected."""
    close = np.abs(halve(frame - expected, 2)).reshape(-1, 3).compress(patches.ravel(), 0)
    return bool(np.count_nonzero(close <= SAME_LIGHT) > share * close.size)


def _fit_colours(before: Array, after: Array, colours: Array) -> Array:
    """Improve the 3 x 4 map from `before` (n, 4) to `after` (n, 3), heeding outliers little."""
    errors = after - before @ colours.T
    sizes = np.square(errors).sum(axis=1)
    weighted = before.T / (1 + sizes / (2 * median(sizes) + 1)) if len(sizes) else before.T
    gram = (weighted @ before).astype(np.float64)
    step = np.linalg.solve(gram + np.diag(1e-5 * gram.diagonal() + 1e-3), weighted @ errors)
    return colours + step.T.astype(np.float32)


def _smooth_gain(ratio: Array, known: Array, span: float) -> Array:
    """A smooth surface through the known ratios, which leans to their median far from any."""
    logs = np.log(ratio)
    middle = median(logs[known])
    logs -= middle
    sigma = span * max(known.shape)
    weight = known.astype(np.float32)
    for _ in range(2):
        sums = cv2.GaussianBlur(cv2.merge([weight * logs, weight]), (0, 0), sigma)
        smooth = sums[..., 0] / (sums[..., 1] + 0.02)
        weight = known / (1 + np.square((logs - smooth) / STRAY_GAIN))
    field: Array = np.exp(smooth + middle)
    return field
