"""One input, end to end."""

import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import chain
from pathlib import Path

from slr_video.errors import InputError, OptionError, OutputError
from slr_video.jobs.batch.executors import WorkerPool, cores
from slr_video.jobs.batch.signals import on_first_stop
from slr_video.jobs.failures import blamed_on
from slr_video.jobs.options import Options, Span
from slr_video.jobs.results import resuming
from slr_video.jobs.results.folder import NameTaken, ResultFolder
from slr_video.jobs.results.identity import Identity
from slr_video.jobs.results.report import Report, new_report, read_report
from slr_video.jobs.video import plan
from slr_video.jobs.video.clips import cut_clips
from slr_video.jobs.video.outputs import FILES, Setup, file_names
from slr_video.jobs.video.panorama import write_panorama
from slr_video.jobs.video.pipeline import run_in_pieces
from slr_video.jobs.video.review import write_review
from slr_video.jobs.video.sequence import fetched, read_twice, run_in_sequence, spanned
from slr_video.jobs.video.story import Story
from slr_video.jobs.video.tally import RunStats
from slr_video.jobs.video.threads import Ahead
from slr_video.jobs.video.tuning import tuned
from slr_video.media.reading.addresses import MALFORMED, is_mistyped_url, public_name
from slr_video.media.reading.container import kept_open
from slr_video.media.reading.inputs import open_source
from slr_video.media.reading.joined import Joined
from slr_video.media.reading.source import Findings, Loss, Reading, Source, Timeline
from slr_video.media.reading.streams import VideoStream
from slr_video.memory import require_memory
from slr_video.scene.background.model import NO_HINTS
from slr_video.scene.background.windows import Window, buffer_windows, stream_window
from slr_video.scene.camera.grid import Levels
from slr_video.scene.separator import Frame

# Takes the frames done so far and, if it is known, about how many there will be.
Progress = Callable[[int, int | None], None]

# Frames of a stream that may wait, decoded, for their turn.
FRAMES_AHEAD = 4
# Frames from which the range of 16-bit values is taken, for showing them.
LOOKS = 5


@dataclass(frozen=True)
class Job:
    """`workers` is how many processes may work on it; None means one for each core.

    `joined` has all the files of a recording that is in several, of which `input` is the first.
    """

    input: str
    output: Path
    options: Options
    overwrite: bool = False
    stem_is_shared: bool = False
    workers: int | None = None
    joined: tuple[str, ...] = ()


def run_job(
    job: Job, progress: Progress | None = None, cluster: WorkerPool | None = None
) -> Report:
    """Separate the input, or find it done. The report that is returned says which, in `skipped`."""
    with blamed_on(public_name(job.input)):
        if any(map(is_mistyped_url, (job.input, *job.joined))):
            raise InputError(f"there is no such file, or {MALFORMED}")
        fps = job.options.fps
        rate = None if fps is None else Fraction(fps).limit_denominator(1001)
        reading = Reading(rate, job.options.track)
        source: Source | VideoStream
        if job.joined:
            source = Joined(list(map(Path, job.joined)), reading)
        else:
            source = open_source(job.input, reading, job.options.reconnect_seconds)
        identity = Identity(job.input, job.joined)
        if identity.live and {"clips", "review"} & set(job.options.write):
            raise OptionError("clips and review are cut from a file; record the stream first")
        own_folder = partial(identity.folder, job.output, stem_is_shared=job.stem_is_shared)
        while True:
            folder = ResultFolder(own_folder())
            # While this run waits for the lock, another input may take the name.
            with suppress(NameTaken), folder.held(own_folder):
                return _Run(job, folder, progress, cluster).resume_or_run(source, identity)


class _Run:
    def __init__(
        self, job: Job, folder: ResultFolder, progress: Progress | None, cluster: WorkerPool | None
    ) -> None:
        self._job, self._folder, self._options = job, folder, job.options
        self._progress, self._workers = progress, cluster or min(job.workers or cores(), cores())
        self._started, self._first_frame = time.perf_counter(), 0.0
        self._findings = Findings()
        self._expected: int | None = None
        self._done, self._cleanup = -1, ExitStack()
        self._timeline: Timeline | None = None

    def resume_or_run(self, source: Source | VideoStream, identity: Identity) -> Report:
        folder, asked = self._folder, resuming.recorded(self._options)
        earlier = read_report(folder.path)
        if earlier and not self._job.overwrite and not identity.live:
            if not (difference := resuming.difference(earlier, identity, asked, folder.path)):
                return earlier | {"output": os.path.abspath(folder.path), "skipped": True}
            raise OutputError(f"{folder.path} holds a result {difference}; --overwrite replaces it")
        folder.check(identity.path, overwrite=self._job.overwrite)
        report = new_report("separate", input=identity.record(), **asked)
        draft = folder.begin(json.dumps(report)).absolute()
        with tuned(), self._cleanup:
            if isinstance(source, VideoStream):
                setup, story, tally = self._live(source, draft, identity)
            else:
                setup, story, tally = self._stored(source, draft)
            told = story.finish()
        report["input"] |= {"width": setup.shape[1], "height": setup.shape[0]}
        report["input"]["fps"] = float(setup.format.rate)
        findings = self._findings
        report |= {
            "timings": {
                "first_window_seconds": round(self._first_frame, 3),
                "frames_by_helper": 0,
            },
            "status": "damaged" if findings.losses else "done",
            "interrupted": isinstance(source, VideoStream) and source.stop.is_set(),
            "frames_read": tally.frames,
            "frames_lost": findings.frames_lost,
            **tally.span(),
            **told,
            "losses": [asdict(loss) for loss in findings.losses],
            "warnings": [*map(str, findings.losses), *findings.warnings, *tally.warnings()],
            "windows": tally.windows,
            "unregistered": tally.lost,
        }
        if "panorama" in self._options.write:
            report["warnings"] += write_panorama(setup)
        if not isinstance(source, VideoStream):
            events, clips, write = dict(enumerate(story.events, 1)), {}, self._options.write
            with kept_open():
                if "clips" in write:
                    where, warnings = draft / "clips", report["warnings"]
                    clips = cut_clips(source, self._timeline, events, where, setup, warnings)
                if "review" in write:
                    write_review(source, self._timeline, events, clips, setup, report)
        if "plate" not in self._options.write:
            (setup.folder / FILES["plate"]).unlink(missing_ok=True)
        seconds = time.perf_counter() - self._started
        report["timings"]["total_seconds"] = round(seconds, 3)
        report["timings"]["frames_per_second"] = round(tally.frames / seconds, 1)
        folder.commit(report)
        return report | {"skipped": False}

    def _story(self, setup: Setup, source: object) -> Story:
        story = Story(setup, source if isinstance(source, Joined) else None)
        self._cleanup.callback(story.release)
        return story

    def _count(self, done: int) -> None:
        if done and not self._first_frame:
            self._first_frame = time.perf_counter() - self._started
        if self._progress and done > self._done:
            self._done = done
            self._progress(done, self._expected)

    def _stored(self, source: Source, draft: Path) -> tuple[Setup, Story, RunStats]:
        options, span, found = self._options, self._options.span, Findings()
        # A clip holds some time after its event, which may lie beyond the end.
        cut = {"clips", "review"} & set(options.write)
        survey = source.survey((Span() if cut else span).over)
        self._timeline = survey.timeline
        timeline = survey.timeline and plan.within(survey.timeline, span)
        whole = options.start is options.end is None
        self._expected = len(timeline.seconds) if timeline else survey.count if whole else None
        format = replace(source.format, longest_gap=survey.longest_gap)
        setup = Setup.of(draft, options, format, source.shape, source.dtype)
        height, width = source.shape
        require_memory(setup.memory(self._expected or survey.count), f"{width} x {height} video")
        self._count(0)
        if timeline:
            if source.dtype.itemsize > 1:
                step = len(timeline.seconds) // LOOKS + 1
                places = list(range(timeline.first, timeline.last + 1, step))
                setup = replace(setup, display=Levels.of(source.samples(timeline, places, 1)))
            story = self._story(setup, source)
            tally = run_in_pieces(source, timeline, setup, story, found, self._workers, self._count)
        else:
            window, frames = _first(read_twice(source, setup, survey.count, found))
            story = self._story(setup := replace(setup, display=window.model.levels), source)
            tally = run_in_sequence(frames, setup, story, self._count, live=False)
        if not tally.frames:
            raise InputError("no frames could be read")

        def in_span(loss: Loss) -> bool:
            if loss.frame is None or loss.seconds is None:
                return not span.over(survey.count, tally.span()["last_frame_seconds"])
            return span.begun(loss.frame, loss.seconds) and not span.over(loss.frame, loss.seconds)

        self._findings.take(survey.findings, in_span)
        self._findings.take(found, in_span)
        return setup, story, tally

    def _live(
        self, source: VideoStream, draft: Path, identity: Identity
    ) -> tuple[Setup, Story, RunStats]:
        options = self._options
        # A stream may fall silent, and only a wait for another thread can be broken off.
        decoded = fetched(spanned(source.frames(self._findings), options.span), NO_HINTS)
        with closing(Ahead(decoded, FRAMES_AHEAD, source.stop)) as ahead:
            first = next(iter(ahead))
            setup = Setup.of(draft, options, source.format, first.pixels.shape, first.pixels.dtype)
            length = stream_window(options.scene, setup.frame_bytes)
            needed = length * setup.frame_bytes + setup.memory(length)
            require_memory(needed, f"a window of {length} live frames")
            self._count(0)
            with on_first_stop(source.stop.set):
                frames: Iterator[Frame] = chain([first], ahead)
                if (grid := setup.given.grid(setup.shape)).factor < NO_HINTS.grid(
                    setup.shape
                ).factor:
                    frames = (replace(f, small=grid.shrink(f.pixels)) for f in frames)
                pairs = buffer_windows(
                    frames, lambda f: (f.position, f.pixels), options.scene, setup.given
                )
                window, pairs = _first(pairs)
                folder = self._folder.go_live(list(file_names(options).values()), identity.path)
                setup = replace(setup, folder=folder, display=window.model.levels)
                story = self._story(setup, source)
                return setup, story, run_in_sequence(pairs, setup, story, self._count, live=True)


def _first(pairs: Iterator[tuple[Window, Frame]]) -> tuple[Window, Iterator[tuple[Window, Frame]]]:
    head = next(pairs)
    return head[0], chain([head], pairs)
