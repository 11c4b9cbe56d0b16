"""From the arguments of a batch to its inputs."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from slr_video import stopping
from slr_video.jobs.failures import blamed_on
from slr_video.jobs.results.report import read_report
from slr_video.media.names import VIDEO_SUFFIXES, visible
from slr_video.media.reading.addresses import is_url
from slr_video.media.reading.inputs import is_live
from slr_video.media.reading.stills import is_stack, list_stills
from slr_video.media.reading.text import listed_paths
from slr_video.scene.settings import FEWEST_FRAMES

# Recorders keep a thumbnail or two beside each video; more stills than that are a clip.
THUMBNAILS_PER_VIDEO = 2


def read_list(name: str) -> list[str]:
    """The paths in a list, or on standard input for "-". A list can never name a stream."""
    with blamed_on(name):
        with stopping.at_once():
            data = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
        paths = listed_paths(data)
    return [os.path.join(".", path) if path == "-" or is_url(path) else path for path in paths]


def has_live(names: list[str]) -> bool:
    return any(map(is_live, names))


def find_inputs(arguments: list[str], output: Path, *, recursive: bool) -> list[str]:
    """Each input once, in the order given. What cannot be read is kept, to fail by its name."""
    found: dict[str, str] = {}
    for argument in arguments:
        names = [argument]
        if argument != "-" and os.path.isdir(argument):
            names = [str(path) for path in _in_folder(Path(argument), output, recursive)] or names
        for name in names:
            found.setdefault(name if is_live(name) else os.path.realpath(name), name)
    return list(found.values())


def _in_folder(folder: Path, output: Path, recursive: bool) -> Iterator[Path]:
    stopping.check()
    try:
        entries, stills = visible(folder), len(list_stills(folder))
    except OSError:
        yield folder
        return
    files = [path for path in entries if not os.path.isdir(path)]
    videos = [path for path in files if path.suffix.lower() in VIDEO_SUFFIXES or is_stack(path)]
    yield from videos
    if stills >= FEWEST_FRAMES and stills > THUMBNAILS_PER_VIDEO * len(videos):
        yield folder
    if recursive:
        for path in entries:
            # Links to folders are not followed, since they can form a loop.
            if os.path.isdir(path) and not path.is_symlink() and not _holds_results(path, output):
                yield from _in_folder(path, output, recursive)


def _holds_results(folder: Path, output: Path) -> bool:
    return folder.resolve() == output.resolve() or read_report(folder) is not None
