"""From a frame's residual to its mask, at working size."""

from functools import cached_property

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.backdrop import Backdrop
from slr_video.scene.background.noise import dot, planes
from slr_video.scene.camera import shake
from slr_video.scene.camera.grid import halve, stretch
from slr_video.scene.foreground import blobs
from slr_video.scene.foreground.glow import NIGHT, gained, glow
from slr_video.scene.foreground.shading import Shading
from slr_video.scene.foreground.shadows import Texture
from slr_video.scene.foreground.tolerance import Tolerance

# A pixel is foreground from this many standard deviations up, at a sensitivity of 1.
THRESHOLD = 4.1
# A patch's evidence multiplies that of its pixels by no more than this, which keeps outlines true.
MOST_PATCH_GAIN = 3.0
# A patch averages many pixels, so its distance has lighter tails and counts this many times.
PATCH_WEIGHT = 1.5
# Within a square of this many half-size pixels, this share of the peak distance may be ringing.
RINGS = 9
RINGING = 0.15


class Detector:
    """Compares frames with one backdrop. What that takes is worked out when first needed."""

    def __init__(self, backdrop: Backdrop, tolerance: Tolerance, sensitivity: float) -> None:
        self._tolerance = tolerance
        self.backdrop, self._sensitivity = backdrop, sensitivity
        self._planes = planes(backdrop.small)
        self._night = cv2.mean(backdrop.working)[1] < NIGHT

    @cached_property
    def _shading(self) -> Shading:
        # Where fog or a weak lamp flattens the scene, it flattens shadows too.
        picture = self.backdrop.working * self.backdrop.contrast**0.5
        return Shading(self.backdrop.shot.noise.whiten(planes(picture)))

    @cached_property
    def _texture(self) -> Texture:
        return Texture(self.backdrop.working)

    @cached_property
    def _edges(self) -> list[Array]:
        return blobs.slopes(cv2.extractChannel(self.backdrop.working, 1))

    def __call__(self, steadied: Array, motion: Array | None) -> Array:
        """The 0/255 mask of a working-size frame, where the frame was before it was steadied."""
        pairs = zip(planes(steadied), self._planes, strict=True)
        residual = [cv2.subtract(*pair, dtype=cv2.CV_32F) for pair in pairs]
        if (gain := self.backdrop.model.levels.gain) != 1:
            residual = [plane * gain for plane in residual]
        if motion is None:
            return self._detect(residual)
        in_view = shake.in_view(steadied.shape, motion)
        mask = self._detect([cv2.copyTo(plane, in_view) for plane in residual])
        return cv2.threshold(shake.to_frame(mask, motion), 127, 255, cv2.THRESH_BINARY)[1]

    def _detect(self, residual: list[Array]) -> Array:
        shot, scale = self.backdrop.shot, blobs.UNIT * self._sensitivity / THRESHOLD
        most = cv2.max(cv2.max(residual[0], residual[1]), residual[2]) if self._night else None
        whitened = shot.noise.whiten(residual)
        overall, by_pixel = self._tolerance(whitened[0], self.backdrop.contrast)
        scale *= overall
        if by_pixel is not None:
            whitened = [plane * by_pixel for plane in whitened]
        squared = dot(whitened, whitened)
        plain = cv2.convertScaleAbs(cv2.sqrt(squared), alpha=scale)
        mask = np.zeros(plain.shape, np.uint8)
        # All that follows looks only at the part of the picture where something differs.
        if (near := blobs.stirring(plain)) is None:
            return mask
        plain, calm = plain[near], shot.calm[near]
        shadows = None if self._night else self._texture.shadows(residual[0], near)
        distance = self._shading.distance(whitened, squared, shadows, near)
        if shot.grey_and_restless:
            broad = PATCH_WEIGHT * shot.noise.broad_distance(residual[0])[near]
            broad = np.minimum(broad, MOST_PATCH_GAIN * distance)
            distance = cv2.copyTo(np.maximum(distance, broad), 1 - calm, distance)
        shaded = cv2.convertScaleAbs(distance, alpha=scale)
        if (unit := self._tolerance.contrast) < 1:
            # The threshold is already down among the faint objects.
            plain = cv2.convertScaleAbs(plain, alpha=unit)
        if unit < 1 and not self._night:
            # A codec rings and smears around a strong object, however dull the scene behind it.
            # At night the peaks are lamps, and what lies around them is their vehicle.
            peaks = cv2.dilate(halve(distance), np.ones((RINGS, RINGS), np.uint8))
            bar = np.clip(stretch(peaks, plain.shape) * (RINGING * scale / blobs.UNIT), 1, 1 / unit)
            shaded = cv2.divide(shaded, bar, dtype=cv2.CV_8U)
        if shadows is not None:
            plain = cv2.copyTo(shaded, shadows, plain)
        found = blobs.faint_objects(plain, blobs.clear_objects(shaded, calm), calm)
        green = residual[0][near]
        if most is not None and cv2.countNonZero(found):
            found &= ~glow(gained(most[near], green), found)
        mask[near] = blobs.opaque(blobs.made_whole(found), [e[near] for e in self._edges], green)
        return mask
