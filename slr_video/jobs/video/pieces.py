"""The two tasks into which a file is split: fitting a window, and separating a piece of it.

Either can run in any process that sees the input and the draft.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from slr_video.jobs.results.flush import flush, flush_tree
from slr_video.jobs.results.folder import DONE, PIECES
from slr_video.jobs.video.outputs import Outputs, Setup
from slr_video.jobs.video.panorama import leave_vistas
from slr_video.jobs.video.plan import Stretch
from slr_video.jobs.video.tally import RunStats
from slr_video.jobs.video.tuning import tuned
from slr_video.media.reading.source import Findings, LazyFrame, Loss, Source
from slr_video.memory import release_freed_memory
from slr_video.scene.background.windows import Window, fit_window, sample_positions
from slr_video.scene.camera.grid import Grid, halve, pad
from slr_video.scene.foreground.temporal_filter import SIDE, stride
from slr_video.scene.objects.moments import Moment, pack, unpack
from slr_video.scene.pictures.preview import Shown
from slr_video.scene.separator import Frame, separations


@dataclass(frozen=True, eq=False)
class Work:
    """What all the tasks of one input share. `origin` is its first frame's time."""

    source: Source
    setup: Setup
    origin: float

    def folder(self, first: int) -> Path:
        return self.setup.folder / PIECES / str(first)

    def is_done(self, first: int) -> bool:
        return (self.folder(first) / DONE).exists()


def fit(
    work: Work, stretch: Stretch, threads: int, on_sampled: Callable[[], None] = lambda: None
) -> Window:
    around, frame_bytes = stretch.around, work.setup.frame_bytes
    earlier, own = sample_positions(
        around.first, stretch.first, stretch.last, around.keys, frame_bytes
    )
    with tuned():
        samples = work.source.samples(
            around.part(around.first, stretch.last), earlier + own, threads
        )
        on_sampled()
        recent = min(len(earlier), max(len(samples) - 1, 0))
        return fit_window(
            samples, recent, stretch.first, stretch.last, work.setup.options.scene, work.setup.given
        )


def separate_piece(
    work: Work,
    stretch: Stretch,
    piece: tuple[int, int],
    window: Window,
    on_frame: Callable[[], None] = lambda: None,
) -> None:
    """Write the piece's pictures into the draft, and all else into its own folder."""
    margin = max(SIDE * stride(work.setup.period), 1)
    part = stretch.around.part(piece[0] - margin, piece[1] + margin)
    release_freed_memory()
    with tuned():
        findings = Findings()
        frames = work.source.frames(findings, part)
        _separate(work, stretch, piece, window, frames, findings, on_frame)


def _frames(frames: Iterator[LazyFrame], grid: Grid) -> Iterator[Frame]:
    for g in frames:
        # At twice the working size, the source's coarser colour still has a value for each pixel.
        if grid.halvings > 1 and (double := g.halved(grid.halvings - 1)) is not None:
            yield Frame(g.position, g.seconds, g.name, g.fetch, pad(halve(double), grid.shape))
        elif (pixels := g.fetch()) is not None:
            yield Frame(g.position, g.seconds, g.name, pixels, grid.shrink(pixels))


def _separate(
    work: Work,
    stretch: Stretch,
    piece: tuple[int, int],
    window: Window,
    frames: Iterator[LazyFrame],
    findings: Findings,
    on_frame: Callable[[], None],
) -> None:
    (first, last), setup, folder = piece, work.setup, work.folder(piece[0])
    folder.mkdir(exist_ok=True)
    grid, moments = window.model.grid, []
    pairs = ((window, frame) for frame in _frames(frames, grid))
    tally = RunStats(keep_plate=setup.needs_plate and stretch.index < 2)
    if first == stretch.first:
        leave_vistas(window, setup)
    with Outputs(setup, videos=folder, origin=work.origin) as outputs:
        for _, separation in separations(pairs, setup.options.scene, setup.period):
            if first <= separation.frame.position <= last:
                tally.add(window, separation)
                moments.append(outputs.write(separation))
                on_frame()
        outputs.finish(tally.plate if first == stretch.first else None, folder)
    own = Findings(warnings=findings.warnings)
    for loss in findings.losses:
        # A run of lost frames may reach into the margins, which belong to the neighbours.
        start = loss.frame or first
        inside = range(max(start, first), min(start + max(loss.frames_lost, 1), last + 1))
        if inside:
            where = stretch.around.time_of(inside[0])
            own.lose(Loss(loss.what, inside[0], where, min(len(inside), loss.frames_lost)))
    own.frames_lost += findings.frames_lost - sum(loss.frames_lost for loss in findings.losses)
    shown = {f"shown{m.index}": np.array(m.pictures) for m in outputs.shown()}
    np.savez(folder / "frames.npz", allow_pickle=False, **pack(moments), **shown)
    flush_tree(setup.folder)
    (folder / "draft").write_text(json.dumps({"tally": tally.state(), "findings": asdict(own)}))
    flush(folder / "draft")
    (folder / "draft").replace(folder / DONE)


@dataclass(frozen=True, eq=False)
class Finished:
    """What a piece left for the whole. `shown` has the preview's pictures of a few moments."""

    tally: RunStats
    findings: Findings
    moments: list[Moment]
    shown: dict[int, Shown]


def read_piece(folder: Path) -> Finished:
    done = json.loads((folder / DONE).read_text())
    found = done["findings"]
    findings = Findings(**found | {"losses": [Loss(**loss) for loss in found["losses"]]})
    with np.load(folder / "frames.npz") as arrays:
        shown = {int(k[5:]): list(arrays[k]) for k in arrays if k.startswith("shown")}
        return Finished(RunStats.restored(done["tally"]), findings, unpack(arrays), shown)
