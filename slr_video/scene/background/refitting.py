"""When a stream's model is fitted again, which takes longer than separating a window does."""

from collections.abc import Iterator

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.backdrop import Backdrop
from slr_video.scene.background.matching import Matcher
from slr_video.scene.background.model import NEW_VIEW, Model
from slr_video.scene.background.moving import JUDGED, FrameRegistrar, MovingCameraModel
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.pictures import SQUARE, halve
from slr_video.scene.camera.shake import wanders
from slr_video.scene.camera.shots import texture_kept
from slr_video.scene.settings import FEWEST_FRAMES, FILE_WINDOW, STREAM_WINDOW

# A model that was learnt from few frames serves for this many times as many.
LIFETIME = 8
# In a busy scene something has always just stopped. Under this share of the picture, it can wait.
URGENT = 0.03


class RefitPolicy:
    """The scene has changed where the model fails all through a window, as no passer-by does.

    A camera that turns to a view which the model lacks cannot wait for that. Nor can new light that
    comes and goes, in which the model fails far more widely than traffic made it in its samples.
    """

    def __init__(self) -> None:
        self._fitted_at = self._changed_at = 0
        self._known: Array | bool = False
        self._usual_share = 0.0

    def record_fit(
        self, model: Model, moving: MovingCameraModel | None, samples: list[Frame], count: int
    ) -> None:
        """The models were fitted to `samples` after `count` frames."""
        pairs = _backdrops(model, moving, samples, JUDGED)
        failures = [backdrop.unexplained(seen) for seen, backdrop in pairs if backdrop]
        self._fitted_at, self._usual_share = count, _upper_quartile_share(failures)

    def is_due(
        self, model: Model, moving: MovingCameraModel | None, samples: list[Frame], count: int
    ) -> bool:
        """`samples` are those of the window that ends after `count` frames."""
        # Whoever has always covered part of the scene may uncover it at any time.
        if not moving and model.shots[-1].hidden is not None:
            return True
        failures = []
        for seen, backdrop in _backdrops(model, moving, samples, FEWEST_FRAMES):
            if backdrop is None:
                return True
            failed, half = backdrop.unexplained(seen), halve(model.levels.to_levels(seen))
            if failed.mean() > URGENT and texture_kept(halve(backdrop.working), half) < NEW_VIEW:
                return True
            failures.append(failed)
        if _upper_quartile_share(failures) > 2 * self._usual_share + URGENT:
            return True
        persistent = np.all(failures, axis=0)
        changed = cv2.erode(persistent.view(np.uint8), SQUARE).view(bool)
        if (changed > self._known).any():
            self._changed_at = count
        self._known = cv2.dilate(persistent.view(np.uint8), SQUARE).view(bool) & changed.any()
        # A change that stays, such as a parked car, is tried again at doubling intervals.
        wait = self._fitted_at - self._changed_at if changed.any() else LIFETIME * self._fitted_at
        if changed.mean() < URGENT:
            wait = max(wait, min(2 * self._fitted_at, LIFETIME * STREAM_WINDOW))
        return count - self._fitted_at >= min(wait, FILE_WINDOW)


def _backdrops(
    model: Model, moving: MovingCameraModel | None, samples: list[Frame], most: int
) -> Iterator[tuple[Array, Backdrop | None]]:
    """At `most` so many samples, steadied, each with its backdrop if the models hold its view."""
    matcher = Matcher(model)
    for sample in samples[:: -(len(samples) // most + 1)]:
        if moving:
            yield sample.small, FrameRegistrar(moving).backdrop(sample.small, least=1 - URGENT)
        else:
            seen, motion = matcher.steadied(sample.small)
            yield seen, None if wanders([motion], seen.shape) else matcher.match(seen)


def _upper_quartile_share(failures: list[Array]) -> float:
    return float(np.quantile([failed.mean() for failed in failures] or [0], 0.75))
