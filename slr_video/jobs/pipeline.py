"""One source's frames on their way through reading, separating and writing."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from slr_video.jobs.folder import ResultFolder
from slr_video.jobs.options import Options
from slr_video.jobs.outputs import Outputs, file_names
from slr_video.jobs.reading import Reading
from slr_video.jobs.region import build_region
from slr_video.jobs.report import Report
from slr_video.jobs.signals import on_first_stop
from slr_video.jobs.tally import Tally
from slr_video.jobs.threads import THREAD_PIXELS, Behind, in_runs, worth_a_thread
from slr_video.media.source import Source
from slr_video.scene.separator import separations

# Takes the frames done so far and, if it is known, about how many there will be.
Progress = Callable[[int, int | None], None]

# Separated frames that may wait for the encoders.
FRAMES_BEHIND = 4
# A file's small frames share one thread, and pass each stage this many at a time.
RUN = 4


def run_pipeline(
    source: Source,
    options: Options,
    folder: ResultFolder,
    draft: Path,
    threads: int,
    progress: Progress | None,
) -> Report:
    """Write the outputs. Returns what the report says of them, with more on its `input`."""
    started = time.perf_counter()
    tally = Tally(keep_plate="plate" in options.write)
    with ExitStack() as stack:
        reading = Reading(source, options, threads)
        stack.callback(reading.close)
        frame = reading.first_frame()
        height, width = frame.pixels.shape[:2]
        region = build_region(options, (height, width))
        if source.live:
            stack.enter_context(on_first_stop(reading.stop.set))
        expected = source.format.expected_frames if options.end is options.start is None else None
        if progress:
            progress(0, expected)
        run = RUN if not source.live and height * width < THREAD_PIXELS else 1
        frames = in_runs(reading.frames(), run)
        period = float(1 / source.format.rate)
        for window, separation in separations(frames, options.scene.sensitivity, period):
            frame = separation.frame
            if not tally.frames:
                first_window = round(time.perf_counter() - started, 3)
                if source.live:
                    draft = folder.go_live(list(file_names(options).values()))
                outputs = Outputs(draft, options, source.format, region, window.model.levels)
                stack.callback(outputs.release)
                outputs.open(height * width, live=source.live, threads=max(threads // 2, 1))
                # A shaken background is new in every frame, and slow to write even when small.
                shaken = window.model.shaken and threads > 1
                behind = shaken or worth_a_thread(height * width, threads)
                writing = Behind(outputs.write, FRAMES_BEHIND if behind else 0)
                stack.callback(writing.abandon)
            tally.add(window, frame, separation)
            writing.put(outputs.prepare(frame, separation))
            if progress:
                progress(tally.frames, expected)
        writing.finish()
        events = outputs.finish(tally.plate)
        findings = reading.findings()
        return {
            "input": {"width": width, "height": height, "fps": float(source.format.rate)},
            "timings": {"first_window_seconds": first_window, "frames_by_helper": 0},
            "status": "damaged" if findings.losses else "done",
            "interrupted": reading.stop.is_set(),
            "frames_read": tally.frames,
            "frames_lost": findings.frames_lost,
            **tally.span(),
            "events": events,
            "losses": [asdict(loss) for loss in findings.losses],
            "warnings": [*map(str, findings.losses), *findings.warnings, *tally.warnings()],
            "windows": tally.windows,
        }
