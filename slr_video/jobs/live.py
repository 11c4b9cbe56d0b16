"""A stream: its outputs grow in their folder while it is read, and no analysis is stored."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain

from slr_video.jobs.analysis.frames import to_frames
from slr_video.jobs.analysis.pipeline import memory_needed
from slr_video.jobs.analysis.sequence import Paired, first_window, run_in_sequence, spanned
from slr_video.jobs.analysis.threads import Ahead
from slr_video.jobs.batch.signals import on_first_stop
from slr_video.jobs.results.report import Report
from slr_video.jobs.run import Run, account, warnings_of
from slr_video.media.reading.source import Findings
from slr_video.media.reading.streams import VideoStream
from slr_video.memory import require_memory
from slr_video.outputs.common.footage import HeldFootage, Picture
from slr_video.outputs.common.recording import Recording, Step
from slr_video.outputs.common.setup import Setup
from slr_video.outputs.common.tracking import ResultOutputs
from slr_video.outputs.common.wall_clock import WallClock
from slr_video.outputs.table import live_files
from slr_video.scene.background.windows import buffer_windows, stream_window
from slr_video.scene.camera.frame import Frame
from slr_video.scene.objects.detections import FrameDetections

# Decoded frames may wait for their turn, up to this many bytes of them as BGR.
AHEAD_BYTES = 128 * 2**20
MOST_AHEAD = 64


def run_live(run: Run, source: VideoStream) -> Report:
    findings, setups = Findings(), list[Setup]()

    def frames() -> Iterator[Frame]:
        decoded = spanned(source.frames(findings), run.options.span)
        first = next(decoded)
        pixels = first.fetch()
        assert pixels is not None
        setups.append(setup := run.setup(source.format, pixels.shape, pixels.dtype))
        ahead.deepen(min(AHEAD_BYTES // setup.frame_bytes, MOST_AHEAD))
        yield from to_frames(chain([first], decoded), setup.grid)

    run.progress(Step("connecting"))
    # A stream may fall silent, and only a wait for another thread can be broken off.
    with closing(ahead := Ahead(frames(), source.stop)):
        ahead.start()
        first, setup = next(iter(ahead)), setups[0]
        length = stream_window(run.options.scene, setup.frame_bytes)
        needed = length * setup.frame_bytes + memory_needed(setup, length)
        require_memory(needed, f"a window of {length} live frames")
        run.progress(Step("sampling"))
        with on_first_stop(source.stop.set):
            pairs = buffer_windows(chain([first], ahead), run.options.scene, setup.hints)
            window, pairs = first_window(pairs)
            files = live_files(run.options.write, run.options.format)
            folder = run.folder.go_live(files, run.report["input"]["path"])
            setup = replace(setup, folder=folder, display=window.model.levels)
            report = _write(run, source, setup, pairs, findings)
    return report | {"interrupted": source.stop.is_set()}


def _write(
    run: Run, source: VideoStream, setup: Setup, pairs: Paired, findings: Findings
) -> Report:
    held = HeldFootage(lossless=run.options.format != "h264")
    clock = WallClock.of(run.options.clock, source.clock, [])
    recording = Recording(setup, run.report["input"]["path"], held, clock, run.progress)
    outputs = ResultOutputs(recording, run.cleanup)
    holds_busy = any(writer.NEEDS_PICTURES for writer in outputs.writers)
    holds_all = any(writer.NEEDS_EMPTY_PICTURES for writer in outputs.writers)

    def take(frame: Frame, detections: FrameDetections) -> None:
        if holds_all or (holds_busy and len(detections.blobs)):
            held.add(Picture(frame.position, frame.seconds, frame.name, frame.pixels))
        if outputs.writers:
            outputs.add(detections)

    stats, warnings = run_in_sequence(pairs, setup, take, run.progress, live=True)
    counts = outputs.finish()
    recording.warnings[:0] = [*warnings_of(findings, stats), *warnings]
    return account(run, recording, findings, stats, counts)
