"""Whether `-o` names a folder for results, or one video."""

import os

from slr_video.errors import OptionError

STANDARD_OUTPUT = "-"
# The endings of the videos that can be written, and of those that cannot but are plainly meant.
CONTAINERS = (".mp4", ".m4v", ".mov", ".mkv")
OTHER_VIDEOS = (".avi", ".webm", ".gif", ".mpg", ".mpeg", ".ts", ".wmv", ".flv")


def names_a_video(output: str | os.PathLike[str]) -> bool:
    """A folder that exists, or a name that ends in a slash, is a folder whatever it is called."""
    text = os.fspath(output)
    if os.path.isdir(text) or text.endswith(("/", os.sep)):
        return False
    suffix = os.path.splitext(text)[1].lower()
    if suffix in OTHER_VIDEOS:
        raise OptionError(
            f"output can be an .mp4, .mov or .mkv file, but not {suffix}; "
            "for that, give -o - and pipe it into ffmpeg"
        )
    return text == STANDARD_OUTPUT or suffix in CONTAINERS
