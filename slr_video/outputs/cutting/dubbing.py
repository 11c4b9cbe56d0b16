"""Giving the finished videos their source's sound."""

from functools import partial

from slr_video.media.writing import containers
from slr_video.outputs.context.recording import Recording, Step
from slr_video.outputs.cutting.clipping import open_cutter, sounds_between
from slr_video.outputs.table import OUTPUTS


def add_sound(recording: Recording, start: float, end: float) -> None:
    """The videos run between these seconds of the source. Each is copied, with the sound."""
    setup, source = recording.setup, recording.stored.source
    paths = [setup.path(name) for name in setup.options.write if OUTPUTS[name].has_sound]
    sounds = list(sounds_between(source, start, end))
    if not any(sound.file.has_sound for sound in sounds):
        return
    for path in (path for path in paths if path.suffix != ".png"):
        recording.progress(Step("adding sound"))
        draft = setup.scratch(f"with-sound{path.suffix}")
        pictures = partial(containers.joined_pictures, [(path, 0.0)], setup.format)
        with open_cutter(recording, "videos") as cutter:
            cutter.write(draft, pictures, sounds, tick=containers.time_base_of(path, setup.format))
        draft.replace(path)
