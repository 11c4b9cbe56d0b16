"""What the user says about the picture: its regions and zones, and how the scene looks empty."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from pathlib import Path

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.errors import InputError, OptionError
from slr_video.media.reading.images import converted, read_image, read_mask
from slr_video.options.separate import Options
from slr_video.options.units import BLUR, parse_shape
from slr_video.outputs.context.backdrops import load_backdrop
from slr_video.scene.labels.model_files import weights_path
from slr_video.scene.weights import weights_digest


def _load(name: str, read: Callable[[Path], Array | None], complaint: str) -> Array:
    try:
        picture = read(Path(name))
    except InputError as error:
        raise OptionError(f"{name}: {error}") from error
    if picture is None:
        raise OptionError(complaint)
    return picture


def load_region_image(name: str) -> Array:
    return _load(name, read_mask, f"{name}: neither X,Y,WIDTH,HEIGHT nor a readable mask image")


def load_background(name: str) -> Array:
    return _load(name, read_image, f"background {name} is missing, or no readable picture")


def check_files(options: Options) -> None:
    """Raise, before any work starts, if a picture or the weights that it needs cannot be read."""
    if options.scene.detector == "network":
        weights_digest()
    if options.labels:
        weights_path(options.label_model, quiet=options.quiet)
    for name in options.region_images():
        load_region_image(name)
    if options.background is not None:
        load_background(options.background)
    if options.backdrop.lower() not in (BLUR, Options.backdrop):
        load_backdrop(options.backdrop)


def fitting_background(options: Options, shape: tuple[int, ...], dtype: np.dtype) -> Array | None:
    if options.background is None:
        return None
    picture = load_background(options.background)
    if picture.shape[:2] != shape[:2]:
        sizes = [f"{width} x {height}" for height, width, *_ in (picture.shape, shape)]
        raise InputError(
            f"background {options.background} is {sizes[0]}, but the picture is {sizes[1]}"
        )
    return converted(picture, dtype, grey=False)


@dataclass(frozen=True, eq=False)
class Regions:
    """0/255 masks of the picture's size. None means that none was given."""

    roi: Array | None = None
    ignore: Array | None = None
    zones: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, options: Options, shape: tuple[int, int]) -> "Regions":
        roi, ignore = (
            reduce(np.maximum, (_drawn(name, text, shape) for text in texts)) if texts else None
            for name, texts in (("roi", options.roi), ("ignore", options.ignore))
        )
        zones = {name: _drawn(f"zone {name}:", text, shape) for name, text in options.zones.items()}
        regions = cls(roi, ignore, zones)
        if regions.mask is not None and not regions.mask.any():
            raise InputError("roi and ignore leave nothing of the picture")
        for name in (name for name, zone in zones.items() if not zone.any()):
            raise InputError(f"zone {name} holds nothing of the picture")
        return regions

    @cached_property
    def mask(self) -> Array | None:
        """Inside any `roi`, and outside every `ignore`. None means all."""
        if self.ignore is None:
            return self.roi
        return ~self.ignore if self.roi is None else self.roi & ~self.ignore


def _drawn(label: str, text: str, shape: tuple[int, int]) -> Array:
    (height, width), region = shape, np.zeros(shape, np.uint8)
    if numbers := parse_shape(text, label):
        corners = np.reshape(numbers[:2] if len(numbers) == 4 else numbers, (-1, 2))
        if (corners.min(axis=0) >= (width, height)).any():
            raise InputError(f"{label} {text} lies outside the {width} x {height} picture")
        if len(numbers) > 4:
            return cv2.fillPoly(region, [corners.astype(np.int32)], (255,))
        x, y, across, down = numbers
        region[y : y + down, x : x + across] = 255
    elif (mask := load_region_image(text)).shape == shape:
        region[mask] = 255
    else:
        size = f"{mask.shape[1]} x {mask.shape[0]}"
        raise InputError(f"{label} {text} is {size}, but the picture is {width} x {height}")
    return region
