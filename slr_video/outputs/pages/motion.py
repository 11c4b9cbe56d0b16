"""All that moved in a recording, wherever it was, from which the page finds the events again.

So a region that is drawn on the page gives the events that the command would. `replay.js` reads it.
"""

import base64
import gzip
import json
from pathlib import Path
from typing import Any

import numpy as np

from slr_video.arrays import Array
from slr_video.options.units import parse_shape
from slr_video.outputs.context.regions import load_region_image
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.pages.details import EPILOGUE, PROLOGUE
from slr_video.outputs.tracking.locating import CROSSING, shrunk
from slr_video.scene.objects.boxes import centre, pixels_of
from slr_video.scene.objects.events import REENTRY, SLACK
from slr_video.scene.objects.summaries import FrameResult
from slr_video.scene.objects.track import TrackBox

# Base64 takes three bytes at a time.
BLOCK = 3 * 2**18


class MotionFile:
    """A script with gzipped lines of JSON: the rule's settings, and then a line to a frame."""

    def __init__(self, setup: Setup) -> None:
        self._draft = setup.scratch("motion.gz")
        self._lines = gzip.GzipFile(self._draft, "wb", compresslevel=3, mtime=0)
        rule = {
            "factor": setup.grid.factor,
            "shape": setup.grid.shape,
            "minArea": setup.hints.least_area,
            "minDuration": setup.seconds("min_duration"),
            "mergeGap": setup.seconds("merge_gap"),
            **{"crossing": CROSSING, "reentry": REENTRY, "slack": SLACK},
        }
        self._write(rule)

    def add(self, result: FrameResult, time: float) -> None:
        """`time` is the frame's on the page."""
        moving = [
            _described(found, label, result.mask)
            for found, label in result.anywhere
            if not found.resting
        ]
        seconds = result.detections.seconds
        self._write([seconds, result.until, time, int(result.blocked), int(result.last), moving])

    def finish(self, path: Path) -> None:
        self.release()
        with self._draft.open("rb") as packed, path.open("wb") as script:
            script.write(f'{PROLOGUE}"'.encode())
            while block := packed.read(BLOCK):
                script.write(base64.b64encode(block))
            script.write(f'"{EPILOGUE}'.encode())

    def release(self) -> None:
        self._lines.close()

    def _write(self, value: Any) -> None:
        self._lines.write(json.dumps(value, separators=(",", ":")).encode() + b"\n")


def _described(found: TrackBox, label: str, mask: Array) -> list[Any]:
    rows, columns = pixels_of(found.box)
    own, middle = mask[rows, columns], centre(found.box)
    place = [columns.start, rows.start, own.shape[1], own.shape[0]]
    moment = [round(value, 6) for value in (found.time, middle.real, middle.imag, found.area)]
    return [found.track.serial, label, *moment, *place, _runs(own) if found.area else []]


def _runs(mask: Array) -> list[int]:
    """The lengths of the runs of pixels outside and inside it, in turn, row by row."""
    edges = np.flatnonzero(np.diff(mask.ravel() > 0, prepend=False, append=False))
    return list(np.diff(edges, prepend=0).tolist())


def regions_of(setup: Setup) -> list[dict[str, Any]]:
    """Those that the result was made with. A mask image is given at the working size."""
    options, regions = setup.options, []
    given = [("roi", "", text) for text in options.roi]
    given += [("ignore", "", text) for text in options.ignore]
    given += [("zone", name, text) for name, text in options.zones.items()]
    for kind, name, text in given:
        region: dict[str, Any] = {"kind": kind, "name": name}
        if numbers := parse_shape(text, kind):
            region["numbers"] = numbers
        else:
            mask = shrunk(load_region_image(text).astype(np.uint8), setup.grid)
            region |= {"image": Path(text).name, "runs": _runs(mask)}
        regions.append(region)
    return regions
