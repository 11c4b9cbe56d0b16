"""Each event as a short video, with its sound."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import av

from slr_video.jobs.units import parse_time
from slr_video.jobs.video.outputs import Setup, eight_bit
from slr_video.media.reading.joined import Joined
from slr_video.media.reading.source import Findings, LazyFrame, Source, Timeline
from slr_video.media.reading.video import VideoFile
from slr_video.media.writing import cutting
from slr_video.media.writing.writers import VideoWriter
from slr_video.scene.objects.events import Event


@dataclass(eq=False)
class Clip:
    """The seconds that are wanted. `start` moves back to where the clip really starts."""

    path: Path
    start: float
    end: float
    browsers_play: bool = True


def cut_clips(
    source: Source,
    timeline: Timeline | None,
    events: dict[int, Event],
    folder: Path,
    setup: Setup,
    warnings: list[str],
    *,
    for_browsers: bool = False,
) -> dict[int, Clip]:
    """Copy each event where that can be done, and otherwise encode it. Adds to `warnings`."""
    before, after = (
        parse_time(getattr(setup.options, name), name).seconds(setup.period)
        for name in ("before", "after")
    )
    folder.mkdir(exist_ok=True)
    clips = {
        number: Clip(folder / f"{number:04d}.mp4", event.start - before, event.end + after)
        for number, event in events.items()
    }
    with closing(cutting.Cutter(can_seek=timeline is not None, overlap=before + after)) as cutter:
        if timeline is None:
            _encode(source, source.frames(Findings()), list(clips.values()), setup, cutter)
        for clip in clips.values() if timeline else ():
            assert timeline
            ends = timeline.seconds.searchsorted([clip.start + 1e-6, clip.end - 1e-6])
            first, last = (timeline.first + ends - 1).tolist()
            part = timeline.part(first, max(last, first))
            if not _copy(source, part, clip, cutter, for_browsers):
                _encode(source, source.frames(Findings(), part), [clip], setup, cutter)
    for path in cutter.silent:
        text = f"the clips have no sound from {path.name}: its sound track is empty or unusable"
        warnings += [text] * (text not in warnings)
    return clips


def _copy(
    source: Source, part: Timeline, clip: Clip, cutter: cutting.Cutter, for_browsers: bool
) -> bool:
    parts = [found[:2] for found in source.parts(part)] if isinstance(source, Joined) else []
    parts = [(source, part)] if isinstance(source, VideoFile) else parts
    if len(parts) != 1 or not cutting.can_copy(parts[0][0], for_browsers=for_browsers):
        return False
    file, own = parts[0]
    early, period = cutting.lead(file, own), float(1 / file.format.rate)
    sound = cutting.Sound(file, own.seconds[0] - early, own.seconds[-1] + period, 0.0)
    try:
        cutter.write(clip.path, partial(cutting.copy_pictures, file, own), [sound])
    except (cutting.NotCopyable, av.FFmpegError):
        # What MP4 will not take is encoded instead. A full disk fails there too, and is told.
        return False
    clip.start = part.seconds[0] - early
    clip.browsers_play = cutting.can_copy(file, for_browsers=True)
    return True


def _encode(
    source: Source,
    frames: Iterator[LazyFrame],
    clips: list[Clip],
    setup: Setup,
    cutter: cutting.Cutter,
) -> None:
    """One pass for all the clips, which may overlap."""
    waiting, writers = clips[::-1], dict[Clip, VideoWriter]()

    def close(clip: Clip) -> None:
        writers.pop(clip).close()
        silent = clip.path.with_suffix(".silent.mp4")
        cutter.write(clip.path, partial(cutting.all_pictures, silent), list(_sounds(source, clip)))
        silent.unlink()

    try:
        for frame in frames if clips else ():
            for clip in [clip for clip in writers if frame.seconds >= clip.end - 1e-6]:
                close(clip)
            while waiting and frame.seconds + setup.period > waiting[-1].start + 1e-6:
                (clip := waiting.pop()).start = frame.seconds
                silent = clip.path.with_suffix(".silent.mp4")
                writers[clip] = VideoWriter(silent, setup.format, small=True)
            if not writers and not waiting:
                break
            if writers and (pixels := frame.fetch()) is not None:
                for writer in writers.values():
                    writer.write(eight_bit(pixels, setup.display), frame.seconds, frame.name)
        for clip in list(writers):
            close(clip)
    finally:
        for writer in writers.values():
            writer.close(finish=False)


def _sounds(source: Source, clip: Clip) -> Iterator[cutting.Sound]:
    files = source.files if isinstance(source, Joined) else [source]
    starts = [seconds for _, seconds in source.starts] if isinstance(source, Joined) else [0.0]
    for file, start, end in zip(files, starts, [*starts[1:], clip.end], strict=True):
        first, last = max(start, clip.start), min(end, clip.end)
        if isinstance(file, VideoFile) and first < last:
            yield cutting.Sound(file, first - start, last - start, first - clip.start)
