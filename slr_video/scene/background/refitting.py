"""When a stream's model is fitted again, which takes longer than separating a window does."""

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.background.matching import Matcher
from slr_video.scene.background.model import NEW_VIEW, Model
from slr_video.scene.background.moving import FrameRegistrar, MovingCameraModel
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.grid import SQUARE, halve
from slr_video.scene.camera.shake import wanders
from slr_video.scene.camera.shots import texture_kept
from slr_video.scene.settings import FEWEST_FRAMES, FILE_WINDOW, STREAM_WINDOW

# A model that was learnt from few frames serves for this many times as many.
LIFETIME = 8
# In a busy scene something has always just stopped. Under this share of the picture, it can wait.
URGENT = 0.03


class RefitPolicy:
    """The scene has changed where the model fails all through a window, as no passer-by does.

    A camera that turns to a view which the model lacks cannot wait for that.
    """

    def __init__(self) -> None:
        self.fitted_at = self._changed_at = 0
        self._known: Array | bool = False

    def is_due(
        self, model: Model, moving: MovingCameraModel | None, samples: list[Frame], count: int
    ) -> bool:
        """`samples` are those of the window that ends after `count` frames."""
        matcher, failures = Matcher(model), []
        for sample in samples[:: -(len(samples) // FEWEST_FRAMES + 1)]:
            if moving:
                seen = sample.small
                backdrop = FrameRegistrar(moving).backdrop(seen, least=1 - URGENT)
            else:
                seen, motion = matcher.steadied(sample.small)
                backdrop = None if wanders([motion], seen.shape) else matcher.match(seen)
            if backdrop is None:
                return True
            failed, half = backdrop.unexplained(seen), halve(model.levels.to_levels(seen))
            if failed.mean() > URGENT and texture_kept(halve(backdrop.working), half) < NEW_VIEW:
                return True
            failures.append(failed)
        persistent = np.all(failures, axis=0)
        changed = cv2.erode(persistent.view(np.uint8), SQUARE).view(bool)
        if (changed > self._known).any():
            self._changed_at = count
        self._known = cv2.dilate(persistent.view(np.uint8), SQUARE).view(bool) & changed.any()
        # A change that stays, such as a parked car, is tried again at doubling intervals.
        wait = self.fitted_at - self._changed_at if changed.any() else LIFETIME * self.fitted_at
        if changed.mean() < URGENT:
            wait = max(wait, min(2 * self.fitted_at, LIFETIME * STREAM_WINDOW))
        return count - self.fitted_at >= min(wait, FILE_WINDOW)
