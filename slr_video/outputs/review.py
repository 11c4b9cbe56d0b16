"""`review.html`, on which a person goes through the events, and its files in `review/`."""

from dataclasses import dataclass, field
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
from slr_video.outputs.pages.page import page_time, write_page
from slr_video.outputs.pages.page_entries import new_entry
from slr_video.outputs.rendering import drawing
from slr_video.outputs.rendering.cropping import BestCrops
from slr_video.outputs.writers.stages import ResultOutput
from slr_video.outputs.writers.tables import corner_and_size
from slr_video.scene.objects.boxes import Box
from slr_video.scene.objects.events import Event
from slr_video.scene.objects.summaries import FrameResult

FOLDER = "review"
# A thumbnail's size. It shows this many times the object's box, and this share of the picture's
# height or more.
THUMBNAIL, CONTEXT, LEAST_SHARE = (320, 240), 1.3, 0.12
# A thumbnail from the night is brightened towards this level, by up to this factor.
BRIGHT, MOST_GAIN = 180, 3.0
# The longest side of the scene's picture.
SCENE = 1280
# The page has an object's box once in this many seconds, and moves it evenly in between.
KEY_SECONDS = 0.2

# A frame's position and seconds, and a box in it.
Key = tuple[int, float, Box]


@dataclass(eq=False)
class _Tracks:
    """Each object's boxes during one event. The last of each is always its latest."""

    event: Event
    keys: dict[int, list[Key]] = field(default_factory=dict)

    def add(self, number: int, key: Key) -> None:
        keys = self.keys.setdefault(number, [])
        if len(keys) > 1 and keys[-1][1] - keys[-2][1] < KEY_SECONDS:
            keys.pop()
        keys.append(key)


class Writer(ResultOutput):
    NEEDS_FILE = True

    def __init__(self, recording: Recording, name: str) -> None:
        super().__init__(recording, name)
        self._folder = self.setup.folder / FOLDER
        self._folder.mkdir(exist_ok=True)
        self._crops = BestCrops(recording, self._thumbnail)
        self._open: _Tracks | None = None
        self._ended: list[_Tracks] = []
        self._emptiest = inf, 0

    def add(self, result: FrameResult) -> None:
        position, seconds, blobs = result.detections[:3]
        self._emptiest = min(self._emptiest, (blobs[:, 4].sum() if len(blobs) else 0, position))
        for ended in (ended for ended in result.ended_events if ended is not result.event):
            self._close(ended)
        if event := result.event:
            if self._open is None or self._open.event is not event:
                self._crops.drop(self._open)
                self._open = _Tracks(event)
            for found in (found for found in result.objects if not found.resting):
                self._open.add(found.number, (position, seconds, found.box))
                self._crops.offer(self._open, position, found)
            if event in result.ended_events:
                self._close(event)

    def _close(self, event: Event) -> None:
        assert self._open
        self._crops.save(self._open, self._folder / f"{event.number:04d}.jpg")
        self._ended.append(self._open)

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
            picture = drawing.thumbnail(picture, min(SCENE, max(setup.shape)))
            (self._folder / "plate.jpg").write_bytes(encode_image(picture, ".jpg"))
            entry["scene"] = f"{FOLDER}/plate.jpg"
        entry |= {
            "aspect": float(setup.format.aspect),
            "searched": True,
            "spans": [[self._time(a), self._time(b, is_end=True)] for a, b in recording.spans],
            "events": [self._described(found, clips[found.event.number]) for found in self._ended],
            "warnings": list(map(as_text, recording.warnings)),
        }
        write_page(self.path, entry["name"], [entry], [])

    def _clips(self) -> dict[int, Clip]:
        """Its own, so that the page is the same with or without `clips`."""
        clips = {n: clip for n, clip in self.recording.clips.items() if clip.browsers_play}
        for clip in clips.values():
            link_or_copy(clip.path, self._folder / clip.path.name)
        lacking = [found.event for found in self._ended if found.event.number not in clips]
        return clips | cut_clips(self.recording, lacking, self._folder, for_browsers=True)

    def _time(self, seconds: float, *, is_end: bool = False) -> float:
        time = self.recording.clock.estimate(seconds, is_end=is_end)
        return page_time(time) if time else round(seconds, 3)

    def _described(self, found: _Tracks, clip: Clip) -> dict[str, Any]:
        event, playback, where = found.event, self.setup.format.playback, ""
        if joined := self.recording.joined:
            file, before = joined.locate(event.first_frame)
            where = f"{as_text(file.name)} at {timecode(event.start - before)[:-4]}"

        def in_clip(position: int, seconds: float) -> float:
            since = (position - clip.first_frame) / playback if playback else seconds - clip.start
            return round(float(since), 2)

        return {
            "number": event.number,
            "time": self._time(event.start),
            "untimed": self.recording.clock.at(event.start) is None,
            "length": round(event.end - event.start, 2),
            "zones": list(map(as_text, event.zones.names)),
            "confidence": round(event.confidence, 2),
            "area": round(100 * event.peak_area / self.setup.pixels, 3),
            "where": where,
            "picture": f"{FOLDER}/{event.number:04d}.jpg",
            "clip": f"{FOLDER}/{clip.path.name}",
            "lead": in_clip(event.first_frame, event.start),
            "tracks": [
                [[in_clip(*key[:2]), *corner_and_size(key[2])] for key in keys]
                for keys in found.keys.values()
            ],
        }
