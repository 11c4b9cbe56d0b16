"""Cutting a clip of unknown length into windows, and sampling each in bounded memory."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.process import release_freed_memory
from slr_video.scene.background.given import lined_up
from slr_video.scene.background.model import Model, UserHints, fit_model
from slr_video.scene.background.moving import MovingCameraModel, fit_moving
from slr_video.scene.background.refitting import RefitPolicy
from slr_video.scene.camera.frame import Frame
from slr_video.scene.settings import FEWEST_FRAMES, FILE_WINDOW, STREAM_WINDOW, SceneSettings

# A frame's position, and a function that makes it if it is wanted (None if that fails).
Offered = tuple[int, Callable[[], Frame | None]]

# Frames in the frame matrix; fewer for pictures so large that they would pass the byte limit.
SAMPLES = 64
FEWEST_SAMPLES = 16
SAMPLE_BYTES = 800 * 2**20
# A later window is fitted while the last model is in use, and pays for its memory with samples.
LATER_SHARE = 0.8
# Samples stay for this many more windows, so whatever stops moving is learnt only after that.
HISTORY_WINDOWS = 2
# Earlier windows are sampled this many times more thinly than the current one.
HISTORY_THINNING = 4
# To spare decoding, samples bunch after key frames, about this many frames apart. They are still
# taken at this many places in a window, or more.
SPACING = 4
FEWEST_PLACES = 24
# A stream's default window is cut short to hold no more than this.
BUFFER_BYTES = 200 * 2**20


@dataclass(frozen=True, eq=False)
class Window:
    """The model for the frames at positions `first` to `last`, and another if the camera moves."""

    index: int
    first: int
    last: int
    model: Model
    moving: MovingCameraModel | None = None

    @property
    def never_seen_share(self) -> float:
        """How much of a frame's area objects covered in every sample, in the worst view."""
        shots = [own.shot for own in self.moving.canvas_models] if self.moving else self.model.shots
        areas = [np.count_nonzero(shot.hidden) for shot in set(shots) if shot.hidden is not None]
        height, width = self.model.grid.shape
        return min(float(max(areas, default=0)) / (height * width), 1)

    @property
    def background_refused(self) -> bool:
        """Whether the user gave a picture of the empty scene that could not be used."""
        return self.moving.background_refused if self.moving else self.model.background_refused


def capacity(frame_bytes: int) -> int:
    return max(min(SAMPLES, SAMPLE_BYTES // frame_bytes), FEWEST_SAMPLES)


def sample_positions(
    oldest: int, first: int, last: int, keys: Array, frame_bytes: int
) -> tuple[list[int], list[int]]:
    """Which frames to sample from `oldest` up to the window, and from the window itself.

    They are evenly spread, and then drawn towards the key frames from which they are decoded.
    """
    most, history = capacity(frame_bytes), (first - oldest) / HISTORY_THINNING
    own = min(
        max(round(most * (last - first + 1) / (history + last - first + 1)), 1), last - first + 1
    )
    earlier = _near_keys(oldest, first - 1, min(most - own, first - oldest), keys, np.inf)
    return earlier, _near_keys(first, last, own, keys, (last - oldest + 1) / FEWEST_PLACES)


def _near_keys(first: int, last: int, count: int, keys: Array, gap: float) -> list[int]:
    """No more than `gap` frames before a key frame are passed over."""
    even = np.linspace(first, last, count).round().astype(int)
    edges = np.concatenate([[first], keys[(keys > first) & (keys <= last)], [last + 1]])
    group = edges.searchsorted(even, "right") - 1
    start, length = edges[group], np.diff(edges)[group]
    reach = np.minimum(np.maximum(length - gap, SPACING * np.bincount(group)[group]), length)
    return list(map(int, np.unique(start + ((even - start) * reach / length).astype(int))))


def fit_models(
    samples: list[Frame],
    recent: int,
    settings: SceneSettings,
    hints: UserHints,
    last: Model | None = None,
    *,
    has_moved: bool = False,
) -> tuple[Model, MovingCameraModel | None]:
    """A window's models. Samples before `recent` are from earlier windows.

    A camera that `has_moved` in those may only be resting in this one.
    """
    if len(samples) < FEWEST_FRAMES:
        raise InputError(
            f"too few frames: {len(samples)} could be read, "
            f"and separating needs at least {FEWEST_FRAMES}"
        )
    release_freed_memory()
    given = None if hints.background is None else lined_up(hints.background, samples)
    in_place = replace(hints, background=given)
    model = fit_model(samples, settings, recent=recent, hints=in_place, last=last)
    model = replace(model, background_refused=given is None and hints.background is not None)
    may_move = has_moved or model.camera_moves or model.view_changes
    if settings.camera == "moving" or (settings.camera == "auto" and may_move):
        return model, fit_moving(samples, model, settings, hints)
    return model, None


def stream_window(settings: SceneSettings, frame_bytes: int) -> int:
    fits = BUFFER_BYTES // frame_bytes
    return settings.window or max(min(STREAM_WINDOW, fits), FEWEST_SAMPLES)


class Reservoir:
    """Evenly spread frames of the current window, and a few from before it; `most` in all."""

    def __init__(self, most: int = SAMPLES) -> None:
        self._most = most
        self.indices: list[int] = []
        self.frames: list[Frame] = []
        self._start = self._due = 0

    def open_window(self, index: int, history: int) -> None:
        self._start = self._due = index
        while self.indices and self.indices[0] < index - history:
            del self.indices[0], self.frames[0]

    def offer(self, index: int, fetch: Callable[[], Frame | None]) -> None:
        if index < self._due or (frame := fetch()) is None:
            return
        self.indices.append(index)
        self.frames.append(frame)
        most = round(capacity(frame.nbytes) * (LATER_SHARE if self._start else 1))
        most = min(most, self._most)
        # Without knowing how long the window is, sample densely and thin out as it grows.
        self._due = index + 1 + (index - self._start) // most
        while len(self.frames) > most:
            crowded = min(range(1, len(self.frames) - 1), key=self._gap_without)
            del self.indices[crowded], self.frames[crowded]

    def _gap_without(self, i: int) -> float:
        gap = self.indices[i + 1] - self.indices[i - 1]
        return gap / HISTORY_THINNING if self.indices[i] < self._start else gap

    @property
    def earlier(self) -> int:
        """How many of the frames are from before the current window, leaving at least one."""
        return min(sum(index < self._start for index in self.indices), len(self.indices) - 1)


def fit_windows(
    frames: Iterable[Offered],
    settings: SceneSettings,
    hints: UserHints,
    *,
    length: int | None = None,
) -> Iterator[Window]:
    """Yield each window as soon as its last frame has been seen.

    `length` makes the windows shorter than the settings say, without shortening their history; one
    then keeps the last model while that serves.
    """
    usual = settings.window or FILE_WINDOW
    length, reservoir, policy = length or usual, Reservoir(), RefitPolicy()
    first = last = count = 0
    kept: Model | None = None
    moving: MovingCameraModel | None = None

    def finished() -> Window:
        nonlocal kept, moving
        index, recent = (count - 1) // length, reservoir.frames[reservoir.earlier :]
        if kept and not policy.is_due(kept, moving, recent, count):
            return Window(index, first, last, kept, moving)
        # The old canvases make room for the new.
        has_moved, moving = bool(kept and moving), None
        model, moving = fit_models(
            reservoir.frames, reservoir.earlier, settings, hints, kept, has_moved=has_moved
        )
        kept = model if length < usual and (moving or not model.camera_moves) else None
        if kept:
            policy.record_fit(kept, moving, reservoir.frames, count)
        return Window(index, first, last, model, moving)

    for last, fetch in frames:
        if count % length == 0:
            first = last
            reservoir.open_window(count, HISTORY_WINDOWS * usual)
        reservoir.offer(count, fetch)
        count += 1
        if count % length == 0:
            yield finished()
    if count % length or not count:
        yield finished()
