"""A stream: its outputs grow in their folder while it is read, and no analysis is stored."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import chain, count

from slr_video import stopping
from slr_video.jobs.analysis.analyse import analyse, first_levels, gather
from slr_video.jobs.analysis.frames import spanned, to_frames
from slr_video.jobs.analysis.pipeline import memory_needed
from slr_video.jobs.analysis.threads import Ahead
from slr_video.jobs.results.report import Report
from slr_video.jobs.run import Run, account, warnings_of
from slr_video.media.reading.source import Findings
from slr_video.media.reading.streams import VideoStream
from slr_video.media.samples import LiveSound
from slr_video.memory import require_memory
from slr_video.outputs.context.footage import HeldFootage, Picture
from slr_video.outputs.context.recording import Recording, Step
from slr_video.outputs.context.setup import Setup
from slr_video.outputs.context.wall_clock import WallClock
from slr_video.outputs.table import NUMBERED, OUTPUTS, file_name, live_files
from slr_video.outputs.tracking.tracking import ResultOutputs
from slr_video.outputs.writers.stages import Piece
from slr_video.scene.background.windows import stream_window
from slr_video.scene.camera.frame import Frame
from slr_video.scene.objects.detections import FrameDetections
from slr_video.scene.segments import Segment, buffered_segments

# Frames that are read beyond a window, to be separated while the next one is fitted: as many as
# fit in these bytes at working size. Those that keep their source picture are too large for that.
AHEAD_BYTES = 48 * 2**20
FEWEST_AHEAD, MOST_AHEAD = 2, 128


def run_live(run: Run, source: VideoStream) -> Report:
    """One thread decodes, a second fits the windows, and this one separates and writes."""
    findings, setups, room = Findings(), list[Setup](), threading.Semaphore(1)
    needs_source = run.needs.source_pictures
    with_sound = [name for name in run.options.write if OUTPUTS[name].has_sound]
    videos = [file_name(name, run.options.format) for name in with_sound]
    source.sound = LiveSound([name for name in videos if NUMBERED not in name])

    def frames() -> Iterator[Frame]:
        decoded = spanned(source.frames(findings), run.options.span)
        first = next(decoded)
        pixels = first.fetch()
        assert pixels is not None
        setups.append(setup := run.setup(source.format, pixels.shape, pixels.dtype))
        yield from to_frames(chain([first], decoded), setup.grid, keep_source=needs_source)

    run.progress(Step("connecting"))
    # A stream may fall silent, and only a wait for another thread can be broken off.
    with ExitStack() as last, closing(read := Ahead(frames(), source.stop, room)):
        read.start()
        first, setup = next(iter(read)), setups[0]
        held = setup.frame_bytes if needs_source else first.shrunk.nbytes
        length = stream_window(run.options.scene, held)
        needed = length * held + memory_needed(setup, length)
        require_memory(needed, f"a window of {length} live frames")
        run.progress(Step("sampling"))
        ahead = 0 if needs_source else min(AHEAD_BYTES // held, MOST_AHEAD)
        room.release(length + max(ahead, FEWEST_AHEAD))
        fitted = Ahead(
            buffered_segments(chain([first], read), run.options.scene, setup.hints, length)
        )
        # It may be waiting for the decoder, which is therefore closed first.
        last.callback(fitted.close)
        with stopping.first_request_calls(source.stop.set):
            fitted.start()
            levels, segments = first_levels(iter(fitted))
            files = live_files(run.options.write, run.options.format)
            folder = run.folder.go_live(files, run.report["input"]["path"])
            setup = replace(setup, folder=folder, display=levels, live_sound=source.sound)
            report = _write(run, source, setup, segments, findings, room)
    return report | {"interrupted": source.stop.is_set()}


def _write(
    run: Run,
    source: VideoStream,
    setup: Setup,
    segments: Iterator[Segment],
    findings: Findings,
    room: threading.Semaphore,
) -> Report:
    """Each frame that has been written makes `room` for the decoder's next."""
    held = HeldFootage(lossless=run.options.format != "h264")
    clock = WallClock.of_stream(run.options.clock, source.clock.marks)
    recording = Recording(setup, run.report["input"]["path"], held, clock, run.progress)
    outputs = ResultOutputs(recording, run.cleanup)
    counter = count(1)

    def take(frame: Frame, detections: FrameDetections) -> None:
        if run.needs.all_pictures or (run.needs.busy_pictures and len(detections.blobs)):
            held.add(Picture(frame.position, frame.seconds, frame.name, frame.pixels))
        if outputs.writers:
            outputs.add(detections)
        room.release()
        done = next(counter)
        run.progress(Step("separating", done, None, done * setup.period))

    piece = Piece(setup.scratch("whole"), live=True)
    stats = analyse(segments, setup, piece, take)
    warnings = gather(setup, [(piece.folder, 0.0)])
    counts = outputs.finish()
    recording.warnings[:0] = [*warnings_of(findings, stats), *warnings]
    return account(run, recording, findings, stats, counts)
