"""Cutting events out of the source: by copying its packets where that is safe, or by encoding."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import av

from slr_video.media.reading.joined import Joined
from slr_video.media.reading.source import Findings, LazyFrame, Source, Timeline
from slr_video.media.reading.video import VideoFile
from slr_video.media.writing import cutting
from slr_video.media.writing.writers import VideoWriter
from slr_video.outputs.context.footage import SLACK, part_between
from slr_video.outputs.context.recording import Clip, Recording, Step
from slr_video.scene.objects.events import Event


@contextmanager
def open_cutter(recording: Recording, made: str = "clips") -> Iterator[cutting.Cutter]:
    overlap = recording.setup.seconds("before") + recording.setup.seconds("after")
    cutter = cutting.Cutter(can_seek=recording.stored.timeline is not None, overlap=overlap)
    try:
        yield cutter
    finally:
        cutter.close()
    for path in cutter.silent:
        recording.warn(
            f"the {made} have no sound from {path.name}: its sound track is empty or unusable"
        )


def cut_clips(
    recording: Recording, events: list[Event], folder: Path, *, for_browsers: bool = False
) -> dict[int, Clip]:
    """Each event's clip, by its number."""
    source, timeline = recording.stored.source, recording.stored.timeline
    folder.mkdir(exist_ok=True)
    clips = {
        event.number: Clip(folder / f"{event.number:04d}.mp4", *recording.with_margins(event))
        for event in events
    }
    with open_cutter(recording) as cutter:
        recording.progress(Step("cutting clips", 0, len(clips)))
        if timeline is None:
            _encode(recording, source.frames(Findings()), list(clips.values()), cutter)
            return clips
        for done, clip in enumerate(clips.values(), 1):
            part = part_between(timeline, clip.start, clip.end)
            if not _copy(recording, part, clip, cutter, for_browsers):
                _encode(recording, source.frames(Findings(), part), [clip], cutter)
            recording.progress(Step("cutting clips", done, len(clips)))
    return clips


def _copy(
    recording: Recording, part: Timeline, clip: Clip, cutter: cutting.Cutter, for_browsers: bool
) -> bool:
    source = recording.stored.source
    parts = [found[:2] for found in source.parts(part)] if isinstance(source, Joined) else []
    parts = [(source, part)] if isinstance(source, VideoFile) else parts
    if len(parts) != 1 or not cutting.can_copy(parts[0][0], for_browsers=for_browsers):
        return False
    file, own = parts[0]
    early, period = cutting.lead(file, own), float(1 / file.format.rate)
    sound = cutting.Sound(file, own.seconds[0] - early, own.seconds[-1] + period, 0.0)
    start, pictures = float(part.seconds[0] - early), partial(cutting.copy_pictures, file, own)
    try:
        cutter.write(clip.path, pictures, [sound], recording.clock.at(start))
    except (cutting.NotCopyable, av.FFmpegError):
        # What MP4 will not take is encoded instead. A full disk fails there too, and is told.
        return False
    clip.start, clip.first_frame = start, part.key_before(part.first)[0]
    clip.browsers_play = cutting.can_copy(file, for_browsers=True)
    return True


def _encode(
    recording: Recording, frames: Iterator[LazyFrame], clips: list[Clip], cutter: cutting.Cutter
) -> None:
    """One pass for all the clips, which may overlap."""
    setup, waiting, writers = recording.setup, clips[::-1], dict[Clip, VideoWriter]()

    def silent(clip: Clip) -> Path:
        return clip.path.with_suffix(".silent.mp4")

    def close(clip: Clip) -> None:
        writers.pop(clip).close()
        sounds = list(sounds_between(recording.stored.source, clip.start, clip.end))
        pictures = partial(cutting.all_pictures, silent(clip))
        cutter.write(clip.path, pictures, sounds, recording.clock.at(clip.start))
        silent(clip).unlink()

    try:
        for frame in frames if clips else ():
            for clip in [clip for clip in writers if frame.seconds >= clip.end - SLACK]:
                close(clip)
            while waiting and frame.seconds + setup.period > waiting[-1].start + SLACK:
                clip = waiting.pop()
                clip.start, clip.first_frame = frame.seconds, frame.position
                writers[clip] = VideoWriter(silent(clip), setup.format, prompt=True)
            if not writers and not waiting:
                break
            if writers and (pixels := frame.fetch()) is not None:
                for writer in writers.values():
                    writer.write(setup.eight_bit(pixels), frame.seconds, frame.name)
        for clip in list(writers):
            close(clip)
    finally:
        for writer in writers.values():
            writer.close(finish=False)


def sounds_between(
    source: Source, start: float, end: float, at: float = 0.0
) -> Iterator[cutting.Sound]:
    """Each file's share of the sound between two times, for a video in which that begins `at`."""
    files = source.files if isinstance(source, Joined) else [source]
    starts = [seconds for _, seconds in source.starts] if isinstance(source, Joined) else [0.0]
    for file, before, after in zip(files, starts, [*starts[1:], end], strict=True):
        first, last = max(before, start), min(after, end)
        if isinstance(file, VideoFile) and first < last:
            yield cutting.Sound(file, first - before, last - before, at + first - start)
