"""`slr_video.Subtractor`: each frame's mask at once, in the manner of OpenCV's subtractors."""

import os
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from slr_video.arrays import Array
from slr_video.errors import InputError, OptionError
from slr_video.media.reading.images import converted
from slr_video.options.regions import Region, as_regions
from slr_video.options.separate import Options
from slr_video.outputs.context.regions import Regions, check_files, fitting_background
from slr_video.scene.background.model import NO_HINTS, UserHints
from slr_video.scene.background.rolling import RollingModel
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.given_frames import FrameChecker, in_form_of
from slr_video.scene.loop import PromptSeparator
from slr_video.scene.separator import Separation
from slr_video.scene.settings import STILLS_RATE, Detector, SceneSettings


class Subtractor:
    """Gives each frame's mask at once, from that frame and those before it.

    The background is fitted again in another thread. The same frames always give the same masks.

    Args:
        sensitivity: from 0.1 to 10. Higher finds fainter objects, and more noise.
        roi: look only here: (x, y, width, height), a polygon, a mask image, or a list of those.
        ignore: never look here; as `roi`.
        background: the empty scene, as a picture's path or as an array like the frames.
        detector: "network", or "threshold" for the paper's rule, which has no learned weights.
        fps: frames a second. It says how far back to look for rain, snow and insects.

    Raises:
        OptionError: an option is out of range, or names a picture that cannot be read.
    """

    def __init__(
        self,
        *,
        sensitivity: float = SceneSettings.sensitivity,
        roi: Region | Iterable[Region] | None = None,
        ignore: Region | Iterable[Region] | None = None,
        background: str | os.PathLike[str] | ArrayLike | None = None,
        detector: Detector = SceneSettings.detector,
        fps: float = STILLS_RATE,
    ) -> None:
        path, self._given_scene = None, None
        if isinstance(background, str | os.PathLike):
            path = os.fsdecode(background)
        elif background is not None:
            try:
                self._given_scene = FrameChecker()(background)
            except InputError as error:
                raise OptionError(f"background is no picture: {error}") from error
        self._options = Options(
            sensitivity=sensitivity,
            roi=() if roi is None else as_regions(roi),
            ignore=() if ignore is None else as_regions(ignore),
            background=path,
            detector=detector,
            fps=fps,
        )
        check_files(self._options)
        self._separate = PromptSeparator(self._options.scene, 1 / fps)
        self._check = FrameChecker()
        self._rolling: RollingModel | None = None
        self._latest: Separation | None = None
        self._region: Array | None = None
        self._first: Array = np.zeros(0)

    def apply(
        self, image: ArrayLike, fgmask: Array | None = None, learningRate: float = -1
    ) -> Array:
        """The frame's uint8 mask: 255 for objects, and 0 for the scene and for shadows.

        Args:
            image: (height, width) or (height, width, 3) in BGR order; uint8, uint16, or float
                from 0 to 1. It is copied, so its buffer may be used again.
            fgmask: as in OpenCV, the mask is also written here if this has its shape and type.
            learningRate: as in OpenCV, 0 keeps the frame out of the background. With any other
                value the rate is chosen for you.

        Raises:
            InputError: it is no such array, or differs from the first in size or type.
                The subtractor is then as it was before.
        """
        pixels = self._check(image)
        frame = Frame.of(pixels, NO_HINTS.grid(pixels.shape), self._check.count)
        if self._rolling is None:
            self._rolling = self._started(frame)
            self._first = np.asarray(image)
        elif learningRate != 0:
            self._rolling.update(frame)
        assert self._rolling.model
        self._latest = self._separate(self._rolling.model, frame)
        mask = frame.grid.enlarged_mask(self._latest.working_mask)
        if self._region is not None:
            mask &= self._region
        if isinstance(fgmask, np.ndarray) and (fgmask.shape, fgmask.dtype) == (mask.shape, "uint8"):
            fgmask[...] = mask
        return mask

    @property
    def background(self) -> Array | None:
        """The empty scene, of the frames' shape and type; None before the first frame."""
        if self._latest is None:
            return None
        return in_form_of(self._first, self._latest.background)

    def getBackgroundImage(self) -> Array | None:
        """OpenCV's name for `background`."""
        return self.background

    def _started(self, frame: Frame) -> RollingModel:
        pixels = frame.pixels
        # If the options do not fit this frame, the next is the first again.
        check, self._check = self._check, FrameChecker()
        self._region = Regions.of(self._options, pixels.shape[:2]).mask
        hints = UserHints(background=self._scene_for(pixels))
        rolling = RollingModel(self._options.scene, hints, repeatable=True)
        if rolling.update(frame).background_refused:
            raise InputError("background does not show the scene that is in the first frame")
        self._check = check
        return rolling

    def _scene_for(self, pixels: Array) -> Array | None:
        if (scene := self._given_scene) is None:
            return fitting_background(self._options, pixels.shape, pixels.dtype)
        if scene.shape != pixels.shape:
            raise InputError(f"background is {scene.shape[:2]}, but a frame is {pixels.shape[:2]}")
        return converted(scene, pixels.dtype, grey=False)
