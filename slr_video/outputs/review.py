"""`review.html`, on which a person goes through the events, and its files in `review/`."""

import hashlib
import json
from functools import partial
from math import inf
from typing import Any

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.media.names import as_text, link_or_copy
from slr_video.media.writing.images import encode_image
from slr_video.options.units import timecode
from slr_video.outputs.context.recording import Clip, Recording
from slr_video.outputs.cutting.clipping import cut_clips
from slr_video.outputs.pages.details import KeyBoxes, Tracks, details_script
from slr_video.outputs.pages.motion import MotionFile, regions_of
from slr_video.outputs.pages.page import FOLDER, SCENE, page_time, write_page
from slr_video.outputs.pages.page_entries import new_entry, without_folders
from slr_video.outputs.rendering import drawing
from slr_video.outputs.rendering.cropping import BestCrops
from slr_video.outputs.writers.stages import ResultOutput
from slr_video.outputs.writers.tables import corner_and_size
from slr_video.scene.objects.boxes import Box
from slr_video.scene.objects.events import Event
from slr_video.scene.objects.summaries import FrameResult, Observation

# A thumbnail's size. It shows this many times the object's box, and this share of the picture's
# height or more.
THUMBNAIL, CONTEXT, LEAST_SHARE = (320, 240), 1.3, 0.12
# A thumbnail from the night is brightened towards this level, by up to this factor.
BRIGHT, MOST_GAIN = 180, 3.0
# The longest side of the scene's picture.
SCENE_SIDE = 1280
DETAILS, MOTION = f"{FOLDER}/details.js", f"{FOLDER}/motion.js"


class Writer(ResultOutput):
    NEEDS_FILE = True

    def __init__(self, recording: Recording, name: str) -> None:
        super().__init__(recording, name)
        self._folder = self.setup.folder / FOLDER
        self._folder.mkdir(exist_ok=True)
        self._crops = BestCrops(recording, self._thumbnail)
        self._open: Event | None = None
        self._boxes = KeyBoxes()
        self._ended: dict[Event, KeyBoxes] = {}
        self._emptiest = inf, 0
        self._motion = MotionFile(self.setup)

    def add(self, result: FrameResult) -> None:
        position, seconds, blobs = result.detections[:3]
        self._emptiest = min(self._emptiest, (blobs[:, 4].sum() if len(blobs) else 0, position))
        if result.anywhere or result.blocked or result.last:
            self._motion.add(result, self._time(seconds))
        for ended in (ended for ended in result.ended_events if ended is not result.event):
            self._close(ended)
        if event := result.event:
            if self._open is not event:
                self._crops.drop(self._open)
                self._open, self._boxes = event, KeyBoxes()
            self._boxes.add(result)
            for found in (found for found in result.objects if not found.resting):
                self._crops.offer(event, position, found)
            if result.blocked:
                self._crops.offer(event, position, Observation(0, event.box, 1, False, 0j, ""))
            if event in result.ended_events:
                self._close(event)

    def _close(self, event: Event) -> None:
        self._crops.save(event, self._folder / f"{event.number:04d}.jpg")
        self._ended[event] = self._boxes

    def release(self) -> None:
        self._motion.release()

    def _thumbnail(self, picture: Array, box: Box) -> Array:
        (rows, columns), (x, y, width, height) = picture.shape[:2], corner_and_size(box)
        shape = THUMBNAIL[0] / THUMBNAIL[1] / float(self.setup.format.aspect)
        down = max(CONTEXT * height, CONTEXT * width / shape, LEAST_SHARE * rows)
        across, down = min(round(down * shape), columns), min(round(down), rows)
        left = min(max(x + (width - across) // 2, 0), columns - across)
        top = min(max(y + (height - down) // 2, 0), rows - down)
        crop = picture[top : top + down, left : left + across]
        if crop.dtype == np.uint8:
            brightest = max(float(np.percentile(crop, 98)), 1)
            crop = cv2.convertScaleAbs(crop, alpha=np.clip(BRIGHT / brightest, 1, MOST_GAIN))
        return drawing.thumbnail(crop, THUMBNAIL[0], float(self.setup.format.aspect))

    def finish(self) -> None:
        recording, setup, clips = self.recording, self.setup, self._clips()
        self._crops.finish()
        files = len(recording.joined.files) if recording.joined else 1
        entry = new_entry(recording.path, files, setup.shape[::-1], recording.clock.at(0))
        if scene := recording.footage.at(self._emptiest[1]):
            picture = setup.eight_bit(scene.pixels)
            picture = drawing.thumbnail(picture, min(SCENE_SIDE, max(setup.shape)))
            (setup.folder / SCENE).write_bytes(encode_image(picture, ".jpg"))
            entry["scene"] = SCENE
        entry |= {
            "aspect": float(setup.format.aspect),
            "searched": True,
            "spans": [[self._time(a), self._time(b, is_end=True)] for a, b in recording.spans],
            "events": [self._described(event, clips[event.number]) for event in self._ended],
            "warnings": [without_folders(text, recording.path) for text in recording.warnings],
            "regions": regions_of(setup),
            "details": DETAILS,
            "motion": MOTION,
        }
        entry["stamp"] = hashlib.sha256(json.dumps(entry["events"]).encode()).hexdigest()[:8]
        tracks = {event.number: self._tracks(event, clips[event.number]) for event in self._ended}
        (setup.folder / DETAILS).write_text(details_script(entry["stamp"], tracks))
        self._motion.finish(setup.folder / MOTION)
        write_page(self.path, entry["name"], [entry])

    def _clips(self) -> dict[int, Clip]:
        """Its own, so that the page is the same with or without `clips`."""
        clips = {n: clip for n, clip in self.recording.clips.items() if clip.browsers_play}
        for clip in clips.values():
            link_or_copy(clip.path, self._folder / clip.path.name)
        lacking = [event for event in self._ended if event.number not in clips]
        return clips | cut_clips(self.recording, lacking, self._folder, for_browsers=True)

    def _time(self, seconds: float, *, is_end: bool = False) -> float:
        time = self.recording.clock.estimate(seconds, is_end=is_end)
        return page_time(time) if time else round(seconds, 3)

    def _in_clip(self, clip: Clip, position: int, seconds: float) -> float:
        playback = self.setup.format.playback
        return float((position - clip.first_frame) / playback if playback else seconds - clip.start)

    def _tracks(self, event: Event, clip: Clip) -> Tracks:
        return self._ended[event].tracks(partial(self._in_clip, clip))

    def _described(self, event: Event, clip: Clip) -> dict[str, Any]:
        where = {}
        if joined := self.recording.joined:
            file, before = joined.locate(event.first_frame)
            where["where"] = f"{as_text(file.name)} at {timecode(event.start - before)[:-4]}"
        return {
            "number": event.number,
            "time": self._time(event.start),
            "start": round(event.start, 3),
            "untimed": self.recording.clock.at(event.start) is None,
            "length": round(event.end - event.start, 3),
            "zones": list(map(as_text, event.zones.names)),
            "confidence": round(event.confidence, 2),
            "area": round(100 * event.peak_area / self.setup.pixels, 3),
            "labels": event.labels,
            "box": corner_and_size(event.box),
            **where,
            "picture": f"{FOLDER}/{event.number:04d}.jpg",
            "clip": f"{FOLDER}/{clip.path.name}",
            "lead": round(self._in_clip(clip, event.first_frame, event.start), 2),
        }
