"""The two tasks into which a file is split: fitting a window, and separating a piece of it.

Either can run in any process that sees the input and the draft.
"""

import json
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from itertools import chain, islice
from pathlib import Path

from slr_video.jobs.analysis.analyse import analyse
from slr_video.jobs.analysis.frames import batch_size, held_bytes, read_ahead, to_frames
from slr_video.jobs.analysis.plan import Stretch
from slr_video.jobs.analysis.stats import RunStats
from slr_video.jobs.analysis.store import findings_from, pack
from slr_video.jobs.results.flush import flush, flush_tree
from slr_video.jobs.results.folder import DONE, PIECES
from slr_video.media.reading.source import Findings, Loss, Source, Timeline
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.writers.stages import Piece
from slr_video.process import release_freed_memory
from slr_video.scene.background.windows import Window, fit_models, sample_positions
from slr_video.scene.camera.frame import Frame
from slr_video.scene.foreground.temporal_filter import SIDE, stride
from slr_video.scene.objects.detections import FrameDetections
from slr_video.scene.segments import Segment, drained
from slr_video.scene.weights import session

DETECTIONS = "detections.npz"
# Frames are decoded during a fit until they take this many bytes.
AHEAD_BYTES = 96 * 2**20

Opened = tuple[Findings, Iterator[Frame]]


@dataclass(frozen=True, eq=False)
class Work:
    """What all the tasks of one input share. `origin` is its first frame's time.

    `held` has every frame, from the first position on, if they were few enough to decode once.
    `read_ahead` has the pieces that this process has begun to decode.
    """

    source: Source
    setup: Setup
    origin: float
    held: list[Frame] = field(default_factory=list)
    read_ahead: dict[tuple[int, int], Opened] = field(default_factory=dict)

    def folder(self, first: int) -> Path:
        return self.setup.folder / PIECES / str(first)

    def is_done(self, first: int) -> bool:
        return (self.folder(first) / DONE).exists()

    def frames(self, findings: Findings, part: Timeline) -> Iterator[Frame]:
        if self.held:
            return self._held_at(range(part.first, part.last + 1))
        setup, decoded = self.setup, self.source.frames(findings, part)
        frames = to_frames(decoded, setup.grid, keep_source=setup.hints.source_size)
        return read_ahead(frames, batch_size(setup))

    def samples(self, part: Timeline, positions: list[int], threads: int) -> list[Frame]:
        if self.held:
            return list(self._held_at(positions))
        return list(to_frames(self.source.samples(part, positions, threads), self.setup.grid))

    def _held_at(self, positions: Iterable[int]) -> Iterator[Frame]:
        # Copies, so that the pictures which are made from them are not held too.
        return (replace(self.held[position - self.held[0].position]) for position in positions)


def warm_up(work: Work) -> None:
    """Load what a piece needs, in a worker that would otherwise wait for the first fit."""
    if work.setup.options.scene.detector == "network":
        session("frame")


def fit(
    work: Work, stretch: Stretch, threads: int, on_sampled: Callable[[], None] = lambda: None
) -> Window:
    around, setup = stretch.around, work.setup
    earlier, own = sample_positions(
        around.first, stretch.first, stretch.last, around.keys, setup.frame_bytes
    )
    samples = work.samples(around.part(around.first, stretch.last), earlier + own, threads)
    on_sampled()
    recent = min(len(earlier), max(len(samples) - 1, 0))
    models = fit_models(samples, recent, setup.options.scene, setup.hints)
    del samples
    release_freed_memory()
    return Window(stretch.index, stretch.first, stretch.last, *models)


def separate_piece(
    work: Work,
    stretch: Stretch,
    piece: tuple[int, int],
    window: Window,
    on_frame: Callable[[], None] = lambda: None,
) -> None:
    """Write the piece's pictures into the draft, and all else into its own folder."""
    first, last = piece
    setup, folder = work.setup, work.folder(first)
    is_begun = piece in work.read_ahead
    findings, frames = work.read_ahead.pop(piece) if is_begun else _opened(work, stretch, piece)
    detections: list[FrameDetections] = []

    def take(_: Frame, found: FrameDetections) -> None:
        detections.append(found)
        on_frame()

    segment = Segment(window, frames, wanted=range(first, last + 1))
    stats = analyse([segment], setup, Piece(folder, work.origin, first == stretch.first), take)
    (folder / DETECTIONS).write_bytes(pack(detections))
    flush_tree(setup.folder)
    own = _within(findings, piece, stretch.around)
    done = {"stats": stats.state(), "findings": asdict(own)}
    (folder / "draft").write_text(json.dumps(done))
    flush(folder / "draft")
    (folder / "draft").replace(folder / DONE)


def _opened(work: Work, stretch: Stretch, piece: tuple[int, int]) -> Opened:
    """The piece's frames with their neighbours, and what reading them finds."""
    margin = max(SIDE * stride(work.setup.period), 1)
    findings = Findings()
    return findings, work.frames(
        findings, stretch.around.part(piece[0] - margin, piece[1] + margin)
    )


def decode_ahead(work: Work, stretch: Stretch, piece: tuple[int, int]) -> None:
    """Decode the start of a piece that this process will separate, while its model is fitted."""
    findings, frames = _opened(work, stretch, piece)
    decoded = deque(islice(frames, AHEAD_BYTES // held_bytes(work.setup)))
    work.read_ahead[piece] = findings, chain(drained(decoded), frames)


def _within(findings: Findings, piece: tuple[int, int], timeline: Timeline) -> Findings:
    """A run of lost frames may reach into the margins, which belong to the neighbours."""
    (first, last), own = piece, Findings(warnings=findings.warnings)
    for loss in findings.losses:
        start = loss.frame or first
        if inside := range(max(start, first), min(start + max(loss.frames_lost, 1), last + 1)):
            where = timeline.time_of(inside[0])
            own.lose(Loss(loss.what, inside[0], where, min(len(inside), loss.frames_lost)))
    own.frames_lost += findings.frames_lost - sum(loss.frames_lost for loss in findings.losses)
    return own


def read_piece(folder: Path) -> tuple[RunStats, Findings, bytes]:
    """What a finished piece left for the whole; the last is its packed detections."""
    done = json.loads((folder / DONE).read_text())
    stats, findings = RunStats.restored(done["stats"]), findings_from(done["findings"])
    return stats, findings, (folder / DETECTIONS).read_bytes()
