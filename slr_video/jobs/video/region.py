"""What the user says about the picture: where foreground counts, and how the scene looks empty."""

from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.errors import InputError, OptionError
from slr_video.jobs.options import Options
from slr_video.jobs.units import parse_shape
from slr_video.media.images import converted, read_image, read_mask
from slr_video.scene.outliers.network import read_weights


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
        read_weights()
    for name in options.region_images():
        load_region_image(name)
    if options.background is not None:
        load_background(options.background)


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


def build_region(options: Options, shape: tuple[int, ...]) -> Array | None:
    """0/255 of the picture's size: inside any `roi`, outside every `ignore`. None means all."""
    if not options.roi and not options.ignore:
        return None
    height, width = shape[:2]
    region = np.full((height, width), 0 if options.roi else 255, np.uint8)
    for option, texts, value in (("roi", options.roi, 255), ("ignore", options.ignore, 0)):
        for text in texts:
            if numbers := parse_shape(text, option):
                corners = np.reshape(numbers[:2] if len(numbers) == 4 else numbers, (-1, 2))
                if (corners.min(axis=0) >= (width, height)).any():
                    raise InputError(f"{option} {text} lies outside the {width} x {height} picture")
                if len(numbers) == 4:
                    x, y, across, down = numbers
                    region[y : y + down, x : x + across] = value
                else:
                    cv2.fillPoly(region, [corners.astype(np.int32)], (value,))
            elif (mask := load_region_image(text)).shape == region.shape:
                region[mask] = value
            else:
                size = f"{mask.shape[1]} x {mask.shape[0]}"
                raise InputError(
                    f"{option} {text} is {size}, but the picture is {width} x {height}"
                )
    if not region.any():
        raise InputError("roi and ignore leave nothing of the picture")
    return region
