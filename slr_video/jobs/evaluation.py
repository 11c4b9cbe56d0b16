"""Lining up a folder of masks with a folder of labelled truth, and scoring it."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from slr_video import stopping
from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.jobs.failures import blamed_on
from slr_video.media.reading.images import converted, read_image, read_mask
from slr_video.media.reading.stills import list_stills
from slr_video.media.reading.text import decode_text
from slr_video.scene.scoring import FOREGROUND, LABELS, Score, score_frame

RANGE_FILE = "temporalROI.txt"
# Truth with other values than CDnet's is taken as black and white with soft edges, if they are few.
MOST_SOFT_SHARE = 0.1


def numbered(folder: Path) -> dict[int, Path]:
    """A folder's pictures by the last number in their names."""
    with blamed_on(str(folder)):
        found: dict[int, Path] = {}
        for path in list_stills(folder):
            numbers = re.findall(r"[0-9]+", path.stem)
            if numbers and (other := found.setdefault(int(numbers[-1]), path)) != path:
                raise InputError(f"{other.name} and {path.name} have the same frame number")
        if not found:
            raise InputError("the folder holds no numbered pictures")
    return found


def _inner(folder: Path, name: str) -> Path:
    return folder / name if (folder / name).is_dir() else folder


def scored_range(truth: Path) -> range | None:
    """The frames that a `temporalROI.txt` in or beside the folder of truth names."""
    for path in (truth / RANGE_FILE, truth.absolute().parent / RANGE_FILE):
        if path.is_file():
            with blamed_on(str(path)):
                text = decode_text(path.read_bytes())
                match = re.fullmatch(r"\s*([0-9]{1,12})[\s,;]+([0-9]{1,12})[\s,;]*", text)
                if not match or int(match[1]) > int(match[2]):
                    raise InputError("expected two numbers: the first and the last frame to score")
            return range(int(match[1]), int(match[2]) + 1)
    return None


def scored_truth(truth: Path) -> dict[int, Path]:
    """The labelled frames that count. `truth` is their folder, or a clip with `groundtruth/`."""
    truth = _inner(truth, "groundtruth")
    frames, wanted = numbered(truth), scored_range(truth)
    frames = {number: path for number, path in frames.items() if wanted is None or number in wanted}
    if not frames:
        raise InputError(f"{truth}: no labelled frame lies in the range that {RANGE_FILE} gives")
    return frames


def read_labels(path: Path) -> Array:
    with blamed_on(str(path)):
        picture = read_image(path)
        if picture is None:
            raise InputError("not a readable picture")
        if picture.max() == 1:
            return (converted(picture, picture.dtype, grey=True) > 0) * np.uint8(FOREGROUND)
        labels = converted(picture, np.dtype(np.uint8), grey=True)
        counts = np.bincount(labels.ravel(), minlength=256)
        if counts[list(LABELS)].sum() == labels.size:
            return labels
        if counts[32:224].sum() > MOST_SOFT_SHARE * labels.size:
            raise InputError(
                f"not a truth mask: its values should be {', '.join(map(str, LABELS))}"
            )
        return (labels > 127) * np.uint8(FOREGROUND)


def paired(masks: Path, truth: Path) -> Iterator[tuple[Array, Array]]:
    """Each scored frame's boolean mask and labels. `masks` may be a result folder."""
    found, labelled = numbered(_inner(masks, "masks")), scored_truth(truth)
    if missing := sorted(labelled.keys() - found.keys()):
        raise InputError(
            f"{masks}: no mask for {len(missing)} of the {len(labelled)} labelled frames, first "
            f"{labelled[missing[0]].name}; the masks are numbered {min(found)} to {max(found)}"
        )
    for number, path in labelled.items():
        stopping.check()
        labels = read_labels(path)
        with blamed_on(str(found[number])):
            mask = read_mask(found[number])
            if mask is None:
                raise InputError("not a readable picture")
            if mask.shape != labels.shape:
                sizes = [f"{width} x {height}" for height, width in (mask.shape, labels.shape)]
                raise InputError(f"the mask's size is {sizes[0]}, but {path.name} is {sizes[1]}")
        yield mask, labels


def evaluate(masks: Path, truth: Path) -> Score:
    return sum((score_frame(*pair) for pair in paired(masks, truth)), Score())
