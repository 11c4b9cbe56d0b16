"""The part of the picture in which foreground counts."""

from pathlib import Path

import numpy as np

from slr_video.arrays import Array
from slr_video.errors import InputError, OptionError
from slr_video.jobs.options import Options
from slr_video.jobs.units import parse_rectangle
from slr_video.media.images import read_mask


def load_region_image(name: str) -> Array:
    try:
        mask = read_mask(Path(name))
    except InputError as error:
        raise OptionError(f"{name}: {error}") from error
    if mask is None:
        raise OptionError(f"{name}: neither X,Y,WIDTH,HEIGHT nor a readable mask image")
    return mask


def build_region(options: Options, shape: tuple[int, ...]) -> Array | None:
    """0/255 of the picture's size: inside any `roi`, outside every `ignore`. None means all."""
    if not options.roi and not options.ignore:
        return None
    height, width = shape[:2]
    region = np.full((height, width), 0 if options.roi else 255, np.uint8)
    for option, texts, value in (("roi", options.roi, 255), ("ignore", options.ignore, 0)):
        for text in texts:
            if rectangle := parse_rectangle(text, option):
                x, y, across, down = rectangle
                if x >= width or y >= height:
                    raise InputError(f"{option} {text} lies outside the {width} x {height} picture")
                region[y : y + down, x : x + across] = value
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
