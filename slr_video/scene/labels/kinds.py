"""From the detector's view of an object's crops to its label."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.scene.labels.model_files import weights_path
from slr_video.scene.objects.boxes import Box, Rect
from slr_video.scene.settings import LABELS

if TYPE_CHECKING:
    from slr_video.scene.labels.detr import Detr

# COCO's classes for each of LABELS: from bicycle to boat, and from bird to giraffe.
CLASSES = (slice(1, 2), slice(2, 10), slice(16, 26))
# A crop is this many times the box's longer side, and at least this many source pixels.
CONTEXT, LEAST_CROP = 2.5, 128
# The detector sees its longer side at this size.
SIDE = 416
# A detection is of the object if their boxes have this intersection over union...
LEAST_OVERLAP = 0.3
# ...or this one, if this share of it is in the object's box, which may hold a shadow or a glare.
LEAST_PART, INSIDE = 0.1, 0.8
# A label needs this mean probability over the views, and this lead over the next.
SURE, LEAD = 0.6, 0.3


class Crop(NamedTuple):
    """`box` is the object's, as shares of the picture's sides."""

    picture: Array
    box: Rect


def crop_around(picture: Array, box: Box, aspect: float = 1.0) -> Crop:
    """`aspect` is the width of the picture's pixels over their height."""
    rows, columns = picture.shape[:2]
    left, top, right, bottom = box
    side = max(CONTEXT * max((right - left) * aspect, bottom - top), LEAST_CROP)
    width, height = min(round(side / aspect), columns), min(round(side), rows)
    x = min(max((left + right - width) // 2, 0), columns - width)
    y = min(max((top + bottom - height) // 2, 0), rows - height)
    scale = SIDE / max(width * aspect, height)
    size = max(round(width * aspect * scale), 1), max(round(height * scale), 1)
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    resized = cv2.resize(picture[y : y + height, x : x + width], size, interpolation=method)
    shares = (left - x) / width, (top - y) / height, (right - x) / width, (bottom - y) / height
    return Crop(resized, shares)


@cache
def detector(model: str | None) -> "Detr":
    path = weights_path(model)
    # Only now is it known that the extra is installed.
    from slr_video.scene.labels.detr import Detr

    return Detr(path)


def probabilities_of(crop: Crop, model: str | None) -> Array:
    """For each of LABELS, that of the likeliest detection which fits the object."""
    probabilities, boxes = detector(model)(crop.picture)
    by_label = np.stack([probabilities[:, classes].sum(axis=1) for classes in CLASSES], axis=1)
    fits = _fits(boxes, np.array(crop.box))
    return by_label[fits].max(axis=0, initial=0)


def label_from(views: Sequence[Array]) -> str:
    """Empty if unsure. Someone with a bicycle or a dog is a person, whom no filter should lose."""
    means = np.mean(views, axis=0)
    if means[LABELS.index("person")] >= SURE:
        return "person"
    second, best = np.sort(means)[-2:]
    return LABELS[int(means.argmax())] if best >= max(SURE, second + LEAD) else ""


def _fits(boxes: Array, box: Array) -> Array:
    sides = np.minimum(boxes[:, 2:], box[2:]) - np.maximum(boxes[:, :2], box[:2])
    shared = sides.clip(min=0).prod(axis=1)
    areas, area = (boxes[:, 2:] - boxes[:, :2]).prod(axis=1), (box[2:] - box[:2]).prod()
    least = np.where(shared >= INSIDE * areas, LEAST_PART, LEAST_OVERLAP)
    return shared / (areas + area - shared) >= least
