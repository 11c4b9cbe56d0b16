"""A stored input: the slow analysis, unless that is there already, and then the quick outputs."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from slr_video.errors import InputError
from slr_video.jobs.analysis import plan, store
from slr_video.jobs.analysis.analyse import analyse, first_levels, gather
from slr_video.jobs.analysis.frames import spanned, to_frame, to_frames
from slr_video.jobs.analysis.pipeline import memory_needed, run_in_pieces
from slr_video.jobs.analysis.store import Summary
from slr_video.jobs.results.contents import ANALYSIS
from slr_video.jobs.results.report import Report
from slr_video.jobs.run import Run, account, warnings_of
from slr_video.media.names import link_or_copy
from slr_video.media.reading.container import kept_open
from slr_video.media.reading.joined import Joined
from slr_video.media.reading.source import Findings, Loss, Source, Survey
from slr_video.memory import require_memory
from slr_video.options.separate import Span
from slr_video.outputs.context.footage import StoredFootage
from slr_video.outputs.context.recording import Recording, Step
from slr_video.outputs.context.wall_clock import WallClock
from slr_video.outputs.cutting.dubbing import add_sound
from slr_video.outputs.tracking.tracking import ResultOutputs
from slr_video.outputs.writers.stages import Piece
from slr_video.scene.camera.frame import Frame
from slr_video.scene.camera.levels import Levels
from slr_video.scene.objects.detections import FrameDetections
from slr_video.scene.segments import segments_read_twice

# Frames from which the range of 16-bit values is taken, for showing them.
LEVEL_SAMPLES = 5
# Progress is told, and a file that cannot be sought is stored, in runs of this many frames.
RUN = 500


class StoredRun:
    def __init__(self, run: Run, source: Source) -> None:
        self._run, self._source, self._warnings = run, source, list[str]()
        self._joined = source if isinstance(source, Joined) else None
        survey, span = self._surveyed(), run.options.span
        self._survey = survey
        self._timeline = survey.timeline and plan.within(survey.timeline, span)
        whole = survey.count if span == Span() else None
        self._expected = len(self._timeline.seconds) if self._timeline else whole
        format = replace(source.format, longest_gap=survey.longest_gap)
        self._setup = run.setup(format, source.shape, source.dtype)

    def _surveyed(self) -> Survey:
        run = self._run
        # A clip holds some time after its event, which may lie beyond the end.
        span = Span() if run.needs.cut_from_file else run.options.span

        def over(position: int, seconds: float) -> bool:
            if position % RUN == 0:
                run.progress(Step("surveying", position, self._source.format.expected_frames))
            return span.over(position, seconds)

        run.progress(Step("surveying"))
        return self._source.survey(over)

    def run(self) -> Report:
        outputs = None if self._outputs_must_wait() else self._result_outputs(Summary())
        summary = self._analysed(outputs)
        self._run.cleanup.enter_context(kept_open())
        outputs, findings = outputs or self._result_outputs(summary), self._findings(summary)
        outputs.recording.warnings[:0] = [*warnings_of(findings, summary.stats), *self._warnings]
        if outputs.writers and not outputs.begun:
            if self._run.options.labels:
                outputs.find_labels(self._detections(summary))
            for detections in self._detections(summary):
                outputs.add(detections)
        counts, span = outputs.finish(), summary.stats.span()
        end = span["last_frame_seconds"] + self._setup.period
        add_sound(outputs.recording, span["first_frame_seconds"], end)
        return account(self._run, outputs.recording, findings, summary.stats, counts)

    def _detections(self, summary: Summary) -> Iterator[FrameDetections]:
        for done, detections in enumerate(store.read_detections(self._run.draft / ANALYSIS)):
            if done % 25 == 0:
                self._run.progress(Step("tracking", done, summary.stats.frames))
            yield detections

    def _outputs_must_wait(self) -> bool:
        """Pictures need the analysis's range of values, and joined files its account of them.

        Otherwise objects are tracked in each piece while the next ones are separated.
        """
        needs = self._run.needs
        return bool(self._joined or needs.cut_from_file or needs.busy_pictures)

    def _result_outputs(self, summary: Summary) -> ResultOutputs:
        run, gaps = self._run, []
        if self._joined:
            self._joined.starts = summary.starts
            gaps = [position for position, _ in self._joined.after_gaps()]
        recording = Recording(
            replace(self._setup, display=summary.display),
            run.report["input"]["path"],
            StoredFootage(self._source, self._survey.timeline, self._setup.period),
            WallClock.of(run.options.clock, self._source.clock, self._source.clock_marks()),
            run.progress,
        )
        return ResultOutputs(recording, run.cleanup, gaps)

    def _analysed(self, outputs: ResultOutputs | None) -> Summary:
        """Leaves the analysis in the draft, and there the outputs that are made along with it."""
        run, setup = self._run, self._setup
        timed = run.options.uses_clocks and bool(self._joined or setup.format.playback)
        order = [file.path.name for file in self._joined.files] if self._joined and timed else None
        key = store.analysis_key(run.report, factor=setup.grid.factor, timed=timed, order=order)
        if summary := self._stored_analysis(key):
            if run.needs.separated_frames:
                self._separate(lambda _: None, run.needs.windows)
            return summary
        with closing(store.AnalysisWriter(setup.scratch(ANALYSIS))) as writer:

            def keep(packed: bytes) -> None:
                writer.add(packed)
                if outputs and outputs.writers:
                    for detections in store.unpack(packed):
                        outputs.add(detections)

            summary = self._separate(keep, None)
            if not summary.stats.frames:
                raise InputError("no frames could be read")
            summary.starts = self._joined.starts if self._joined else []
            writer.finish(key, summary, run.draft / ANALYSIS)
        return summary

    def _stored_analysis(self, key: dict[str, Any]) -> Summary | None:
        """That of a run which was cut short, or else that of the finished result."""
        own = self._run.draft / ANALYSIS
        for path in (own, self._run.folder.path / ANALYSIS):
            try:
                summary = store.read_summary(path, key)
            except store.DamagedAnalysis:
                self._warnings.append(f"{ANALYSIS} was damaged, so the input was analysed again")
                continue
            if summary and path != own:
                link_or_copy(path, own)
            if summary:
                return summary
        return None

    def _separate(self, keep: Callable[[bytes], None], windows: float | None) -> Summary:
        run, source, setup, timeline = self._run, self._source, self._setup, self._timeline
        needed = memory_needed(setup, self._expected or self._survey.count)
        require_memory(needed, f"{source.shape[1]} x {source.shape[0]} video")
        if timeline is None:
            return self._separate_in_sequence(keep)
        if source.dtype.itemsize > 1:
            step = len(timeline.seconds) // LEVEL_SAMPLES + 1
            samples = source.samples(
                timeline, list(range(timeline.first, timeline.last + 1, step)), 1
            )
            pictures = [picture for sample in samples if (picture := sample.fetch()) is not None]
            setup = replace(setup, display=Levels.of(pictures))
        summary, warnings = run_in_pieces(
            source, timeline, setup, run.workers, run.progress, keep, windows
        )
        self._warnings += warnings
        return summary

    def _separate_in_sequence(self, keep: Callable[[bytes], None]) -> Summary:
        source, setup, progress = self._source, self._setup, self._run.progress
        findings, waiting, counter = Findings(), list[FrameDetections](), count(1)

        def take(_: Frame, detections: FrameDetections) -> None:
            if len(waiting) == RUN:
                keep(store.pack(waiting))
                waiting.clear()
            waiting.append(detections)
            done = next(counter)
            progress(Step("separating", done, self._expected, done * setup.period))

        progress(Step("sampling", 0, self._expected))
        first_reading = spanned(source.frames(Findings()), setup.options.span)
        offered = ((lazy.position, partial(to_frame, lazy, setup.grid)) for lazy in first_reading)
        frames = to_frames(spanned(source.frames(findings), setup.options.span), setup.grid)
        segments = segments_read_twice(offered, frames, setup.options.scene, setup.hints)
        levels, segments = first_levels(segments)
        setup, piece = replace(setup, display=levels), Piece(setup.scratch("whole"))
        stats = analyse(segments, setup, piece, take)
        keep(store.pack(waiting))
        self._warnings += gather(setup, [(piece.folder, 0.0)])
        return Summary(stats, findings, levels)

    def _findings(self, summary: Summary) -> Findings:
        span, findings = self._run.options.span, Findings()

        def in_span(loss: Loss) -> bool:
            if loss.frame is None or loss.seconds is None:
                return not span.over(self._survey.count, summary.stats.span()["last_frame_seconds"])
            return span.begun(loss.frame, loss.seconds) and not span.over(loss.frame, loss.seconds)

        findings.take(self._survey.findings, in_span)
        findings.take(summary.findings, in_span)
        return findings
