"""`coco/`: a frame for each second of an event, with each visible object's box, mask and track."""

import json
import math
import shutil
import time
from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.media.writing.images import encode_image
from slr_video.outputs.context.footage import SLACK
from slr_video.outputs.context.recording import Recording
from slr_video.outputs.writers.stages import ResultOutput
from slr_video.scene.foreground.running_plate import RunningPlate
from slr_video.scene.objects.boxes import area
from slr_video.scene.objects.events import Event
from slr_video.scene.objects.summaries import FrameResult, Observation
from slr_video.scene.settings import LABELS

HEAD = {
    "info": {"description": "Moving objects, labelled automatically by slr-video"},
    "licenses": [],
}
# By label. The first is the only one without `--labels`.
CATEGORIES = {
    label: {"id": number, "name": label or "moving object", "supercategory": "object"}
    for number, label in enumerate(("", *LABELS), 1)
}
LISTS = ("images", "annotations")
# A stream's annotations are written again as they grow, in at most this share of its time.
PUBLISHING_SHARE = 0.02


class Writer(ResultOutput):
    """Entries go to a file for each list, once their event is known to be long enough.

    Pictures wait in the scratch folder until the annotations that name them are published, so
    that a stream which is killed leaves a whole data set.
    """

    NEEDS_PICTURES = True

    def __init__(self, recording: Recording, name: str) -> None:
        super().__init__(recording, name)
        self._images = self.path.parent / "images"
        self._images.mkdir(parents=True, exist_ok=True)
        self._lists = {key: self.setup.scratch(f"coco-{key}").open("w+") for key in LISTS}
        self._pending: dict[str, list[dict[str, Any]]] = {key: [] for key in LISTS}
        self._event: Event | None = None
        self._due, self._annotations = 0.0, 0
        self._unpublished: list[str] = []
        self._publish_after = 0.0
        self._plate = RunningPlate(self.setup.grid, self.setup.options.scene.detector)
        if recording.live:
            self._publish()

    def add(self, result: FrameResult) -> None:
        if result.event:
            self._add_to_event(result, result.event)
        if self.recording.live and self._unpublished and time.monotonic() >= self._publish_after:
            self._publish()

    def _add_to_event(self, result: FrameResult, event: Event) -> None:
        if event is not self._event:
            self._drop_pending()
            self._event, self._due = event, event.start
        if (seconds := result.detections.seconds) >= self._due - SLACK:
            self._due += math.floor(seconds - self._due + SLACK) + 1
            self._label(result)
        if event.number and self._pending["images"]:
            for image in self._pending["images"]:
                image["event"] = event.number
                self._unpublished.append(image["file_name"])
            for annotation in self._pending["annotations"]:
                annotation["id"] = self._annotations = self._annotations + 1
            for key, entries in self._pending.items():
                for entry in entries:
                    comma = ", " if self._lists[key].tell() else ""
                    self._lists[key].write(f"{comma}{json.dumps(entry)}\n")
                entries.clear()

    def _drop_pending(self) -> None:
        for image in self._pending["images"]:
            self.setup.scratch(image["file_name"]).unlink()
        self._pending = {key: [] for key in LISTS}

    def _label(self, result: FrameResult) -> None:
        position, seconds = result.detections[:2]
        if (picture := self.recording.footage.at(position)) is None:
            return
        name, (height, width) = f"{position:06d}.jpg", self.setup.shape
        pixels = self.setup.eight_bit(picture.pixels)
        self.setup.scratch(name).write_bytes(encode_image(pixels, ".jpg"))
        image = {"id": position, "file_name": name, "width": width, "height": height}
        if captured := self.recording.clock.iso(seconds):
            image["date_captured"] = captured
        self._pending["images"].append(image | {"seconds": round(seconds, 3)})
        alpha = self._plate.alpha(pixels, 255 * result.detections.mask(self.setup.grid.shape))
        mask = cv2.compare(alpha, 127, cv2.CMP_GT)
        for annotation in _annotations(mask, result.objects):
            self._pending["annotations"].append({"image_id": position, **annotation})

    def _publish(self) -> None:
        began, draft = time.monotonic(), self.setup.scratch(self.path.name)
        with draft.open("w") as file:
            categories = list(CATEGORIES.values())[: None if self.setup.options.labels else 1]
            file.write(json.dumps(HEAD | {"categories": categories}).removesuffix("}"))
            for key, lines in self._lists.items():
                lines.seek(0)
                file.write(f',\n"{key}": [\n')
                shutil.copyfileobj(lines, file)
                file.write("]")
            file.write("}\n")
        for name in self._unpublished:
            self.setup.scratch(name).replace(self._images / name)
        draft.replace(self.path)
        self._unpublished = []
        self._publish_after = began + (time.monotonic() - began) / PUBLISHING_SHARE

    def finish(self) -> None:
        self._drop_pending()
        self._publish()
        self.release()

    def release(self) -> None:
        for file in self._lists.values():
            file.close()


def _annotations(mask: Array, objects: list[Observation]) -> Iterator[dict[str, Any]]:
    """Where boxes overlap, the smaller one takes the pixels, unless the other would have none.

    Thin parts that reach out of the boxes go to the object that they are attached to.
    """
    visible = sorted((o for o in objects if o.area), key=lambda found: area(found.box))
    boxes = [np.s_[top:bottom, left:right] for left, top, right, bottom in (o.box for o in visible)]
    count, labels = cv2.connectedComponents(mask)
    left_over, outside = mask.copy(), mask.copy()
    for box in boxes:
        outside[box] = 0
    holdings = [np.bincount(labels[box].ravel(), minlength=count) for box in boxes]
    for index, (found, box) in enumerate(zip(visible, boxes, strict=True)):
        is_own = (np.argmax(holdings, axis=0) == index) & (holdings[index] > 0)
        own = outside * is_own.take(labels)
        own[box] = (left_over if left_over[box].any() else mask)[box]
        left_over[box] = 0
        x, y, width, height = cv2.boundingRect(own)
        outlines = cv2.findContours(own, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        if width:
            yield {
                "category_id": CATEGORIES[found.label]["id"],
                "track_id": found.number,
                "iscrowd": 0,
                # Where CVAT looks for it.
                "attributes": {"track_id": found.number},
                "bbox": [x, y, width, height],
                "area": cv2.countNonZero(own),
                "segmentation": [_polygon(outline) for outline in outlines],
            }


def _polygon(outline: Array) -> list[float]:
    """Around the pixels, where OpenCV's outline runs through their centres."""
    x, y, width, height = cv2.boundingRect(outline)
    corners = np.zeros((height + 1, width + 1), np.uint8)
    cv2.fillPoly(corners, [outline], (1,), offset=(-x, -y))
    corners = cv2.dilate(corners, np.ones((2, 2), np.uint8))
    points = cv2.findContours(corners, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0][0]
    return list((points[:, 0] + (x, y)).ravel().tolist())
