"""Which crops of each object the detector looks at. Its cost follows the number of objects."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple
from weakref import WeakKeyDictionary

from slr_video.arrays import Array
from slr_video.outputs.context.recording import Recording, Step
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.rendering.cropping import view_score
from slr_video.scene.labels.kinds import crop_around, detector, label_from, probabilities_of
from slr_video.scene.objects.boxes import Box
from slr_video.scene.objects.track import Track, TrackBox

# In a file, an object is looked at in the best frame of each of its so many best seconds.
VIEWS = 3
# On a stream, at once, and after each of these pauses in seconds. The latest so many views count.
PAUSES, RECENT = (0.5, 1, 2, 4, 8), 2


class _View(NamedTuple):
    score: float
    position: int
    box: Box


def _view_of(found: TrackBox, setup: Setup) -> _View:
    box = setup.grid.source_box(found.box)
    return _View(view_score(box, found.area, setup.shape), found.position, box)


def _look(picture: Array, view: _View, setup: Setup) -> Array:
    crop = crop_around(setup.eight_bit(picture), view.box, float(setup.format.aspect))
    return probabilities_of(crop, setup.options.label_model)


def _is_settled(seen: list[Array]) -> bool:
    """Whether the last two views each give the same label."""
    labels = [label_from([probabilities]) for probabilities in seen[-2:]]
    return len(labels) == 2 and labels[0] == labels[1] != ""


class FileLabels:
    """The objects are tracked twice: first with `offer`, and after `look` with `label`."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._views: dict[int, dict[int, _View]] = defaultdict(dict)
        self._labels: dict[int, str] = {}

    def offer(self, found: TrackBox, seconds: float) -> str:
        if found.area:
            view, by_second = (
                _view_of(found, self._recording.setup),
                self._views[found.track.serial],
            )
            by_second[int(seconds)] = max(view, by_second.get(int(seconds), view))
            if len(by_second) > VIEWS:
                del by_second[min(by_second, key=by_second.__getitem__)]
        return ""

    def look(self) -> None:
        recording, seen = self._recording, defaultdict[int, list[Array]](list)
        wanted = [(view, serial) for serial, own in self._views.items() for view in own.values()]
        wanted.sort(key=lambda pair: pair[0].position)
        for done, (view, serial) in enumerate(wanted):
            recording.progress(Step("labelling", done, len(wanted)))
            if not _is_settled(seen[serial]) and (picture := recording.footage.at(view.position)):
                seen[serial].append(_look(picture.pixels, view, recording.setup))
        self._labels = {serial: label_from(views) for serial, views in seen.items() if views}
        recording.footage.rewind()
        detector.cache_clear()

    def label(self, found: TrackBox, seconds: float) -> str:
        return self._labels.get(found.track.serial, "")


@dataclass
class _Looks:
    seen: list[Array] = field(default_factory=list)
    label: str = ""
    due: float = -inf


class StreamLabels:
    """`picture_at` gives the frames that are still held. A label may come late, or change."""

    def __init__(self, setup: Setup, picture_at: Callable[[int], Array | None]) -> None:
        self._setup, self._picture_at = setup, picture_at
        self._looks = WeakKeyDictionary[Track, _Looks]()

    def label(self, found: TrackBox, seconds: float) -> str:
        looks = self._looks.setdefault(found.track, _Looks())
        if seconds < looks.due or not found.area:
            return looks.label
        # Results lag behind the frames, and what has just come in shows better in a later one.
        view = max(_view_of(box, self._setup) for box in (found, *found.track.boxes))
        if (picture := self._picture_at(view.position)) is not None:
            looks.seen.append(_look(picture, view, self._setup))
            looks.label = label_from(looks.seen[-RECENT:]) or looks.label
            is_done = _is_settled(looks.seen) or len(looks.seen) > len(PAUSES)
            looks.due = inf if is_done else seconds + PAUSES[len(looks.seen) - 1]
        return looks.label
