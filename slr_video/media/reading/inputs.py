"""Which kind of source an argument names."""

import os
import stat
from pathlib import Path

from slr_video.errors import InputError
from slr_video.media.reading import tiff
from slr_video.media.reading.addresses import is_url
from slr_video.media.reading.source import Reading, Source
from slr_video.media.reading.stacks import TiffStack
from slr_video.media.reading.stills import StillsFolder
from slr_video.media.reading.streams import VideoStream
from slr_video.media.reading.video import VideoFile


def is_live(name: str) -> bool:
    """Standard input, a named pipe or a URL: something that can be read only once."""
    try:
        return name == "-" or is_url(name) or stat.S_ISFIFO(os.stat(name).st_mode)
    except (OSError, ValueError):
        return False


def open_source(name: str, reading: Reading, reconnect: float = 0.0) -> Source | VideoStream:
    """Check an input and make it ready to read. Raises InputError, or the system's OSError."""
    if name == "-" or is_url(name):
        return VideoStream(name, reading, reconnect)
    path = Path(name)
    mode = os.stat(name).st_mode
    if stat.S_ISFIFO(mode):
        return VideoStream(path, reading)
    if stat.S_ISDIR(mode):
        return StillsFolder(path, reading)
    if not stat.S_ISREG(mode):
        raise InputError("not a file, a folder or a pipe")
    if tiff.is_tiff(path):
        return TiffStack(path, reading.rate)
    return VideoFile(path, reading)
