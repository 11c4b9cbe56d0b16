"""Each event's boxes, in a script that the page loads only when it plays that event."""

import json
from collections.abc import Callable
from typing import Any

from slr_video.outputs.writers.tables import corner_and_size
from slr_video.scene.objects.boxes import Box
from slr_video.scene.objects.summaries import FrameResult

# The page has an object's box once in this many seconds, and moves it evenly in between.
KEY_SECONDS = 0.2
# A script, since a page that is opened from disk may read no other kind of file.
PROLOGUE, EPILOGUE = "document.currentScript.data=", ";\n"

# For each object, its keys [seconds in the clip, x, y, width, height].
Tracks = list[list[list[float]]]


class KeyBoxes:
    """Each moving object's boxes during one event. The last of each is always its latest."""

    def __init__(self) -> None:
        self._keys: dict[int, list[tuple[int, float, Box]]] = {}

    def add(self, result: FrameResult) -> None:
        position, seconds = result.detections[:2]
        for found in (found for found in result.objects if not found.resting):
            keys = self._keys.setdefault(found.number, [])
            if len(keys) > 1 and keys[-1][1] - keys[-2][1] < KEY_SECONDS:
                keys.pop()
            keys.append((position, seconds, found.box))

    def tracks(self, in_clip: Callable[[int, float], float]) -> Tracks:
        """`in_clip` gives the time of a frame, from its position and its seconds."""
        return [
            [
                [round(in_clip(position, seconds), 2), *corner_and_size(box)]
                for position, seconds, box in keys
            ]
            for keys in self._keys.values()
        ]


def script(data: Any) -> str:
    return PROLOGUE + json.dumps(data, separators=(",", ":")) + EPILOGUE


def details_script(stamp: str, tracks: dict[int, Tracks]) -> str:
    """By the `stamp`, a page can tell that it was made for an earlier result in this folder."""
    return script({"stamp": stamp, "tracks": tracks})
