"""The colour matrices of H.273 that FFmpeg's scaler lacks."""

import cv2
import numpy as np
from av.video.frame import VideoFrame

from slr_video.arrays import Array

# H.273's numbers for matrices, and for the primaries of BT.2020.
RGB, BT709, UNSTATED, BT601, YCGCO, BT2020, CONSTANT_LUMINANCE, DERIVED = 0, 1, 2, 6, 8, 9, 10, 12
WIDE_PRIMARIES = 9
SCALER_KNOWS = (RGB, BT709, UNSTATED, 4, 5, BT601, 7, BT2020)
CONVERTED_HERE = (YCGCO, CONSTANT_LUMINANCE)
FULL_RANGE = 2


def stand_in(frame: VideoFrame) -> int:
    """The nearest matrix that the scaler knows, for one that is not converted here."""
    wide = frame.color_primaries == WIDE_PRIMARIES or frame.colorspace > DERIVED
    return BT2020 if wide else BT709


def warnings(matrix: int) -> list[str]:
    if matrix in (*SCALER_KNOWS, *CONVERTED_HERE, DERIVED):
        return []
    return [f"the video's colour matrix ({matrix}) is not supported, so colours are approximate"]


def to_bgr(planar: Array, matrix: int, *, full_range: bool) -> Array:
    """8-bit BGR from (3, height, width) 8-bit planes in one of the matrices CONVERTED_HERE."""
    luma, first, second = planar.astype(np.float32)
    luma = luma / 255 if full_range else (luma - 16) / 219
    if matrix == YCGCO:
        # Its chroma has the range of its luma.
        green, orange = ((plane - 128) / (255 if full_range else 219) for plane in (first, second))
        channels = [luma - green - orange, luma + green, luma - green + orange]
    else:
        cb, cr = ((plane - 128) / (255 if full_range else 224) for plane in (first, second))
        blue = luma + cb * np.where(cb < 0, np.float32(1.9404), np.float32(1.5816))
        red = luma + cr * np.where(cr < 0, np.float32(1.7184), np.float32(0.9936))
        light = (_linear(luma) - 0.0593 * _linear(blue) - 0.2627 * _linear(red)) / 0.678
        channels = [blue, _coded(light), red]
    return cv2.convertScaleAbs(np.maximum(cv2.merge(channels), 0), alpha=255)


def _linear(coded: Array) -> Array:
    return np.where(coded < 0.081, coded / 4.5, ((np.abs(coded) + 0.099) / 1.099) ** (1 / 0.45))


def _coded(linear: Array) -> Array:
    return np.where(linear < 0.018, 4.5 * linear, 1.099 * np.abs(linear) ** 0.45 - 0.099)
