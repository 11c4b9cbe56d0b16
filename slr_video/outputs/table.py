"""The names of `--write`. Each is written by the module of its name. Free of NumPy."""

from collections.abc import Iterable
from typing import NamedTuple

from slr_video.errors import OptionError

# Stand, in a file's name, for a run of numbered files, and for the ending that `--format` gives.
NUMBERED, VIDEO = "NNNNNN", "{video}"
ENDINGS = {"h264": ".mp4", "ffv1": ".mkv", "png": f"/{NUMBERED}.png"}
FORMAT, MARGINS = ("format",), ("before", "after")


class Output(NamedTuple):
    """`file` is in the result folder. `options` are those that only some outputs heed.

    `more` are its other files, where a stream may have it.
    """

    file: str
    description: str
    options: tuple[str, ...] = ()
    more: tuple[str, ...] = ()


OUTPUTS = {
    "background": Output(f"background{VIDEO}", "the scene without what moves", FORMAT),
    "foreground": Output(f"foreground{VIDEO}", "what moves, on black", FORMAT),
    "plate": Output("background.png", "one still of the empty scene"),
    "preview": Output("preview.jpg", "a few busy frames, over a timeline"),
    "masks": Output(f"masks/{NUMBERED}.png", "a black and white PNG for each frame"),
    "mask-video": Output(f"mask{VIDEO}", "the masks as a video", FORMAT),
    "residual": Output(f"residual{VIDEO}", "each frame's difference from its background", FORMAT),
    "overlay": Output(f"overlay{VIDEO}", "the source with outlines, boxes and trails", FORMAT),
    "events": Output("events.csv", "when something moved"),
    "objects": Output("objects.csv", "one row for each thing that moved"),
    "tracks": Output("tracks.txt", "each object's box in each frame, as in MOTChallenge"),
    "clips": Output("clips", "a video of each event, with sound", MARGINS),
    "cutout": Output(f"cutout/{NUMBERED}.png", "what moves, as transparent PNG files"),
    "review": Output("review.html", "a page on which to go through the events", MARGINS),
    "panorama": Output("panorama.png", "all that a moving camera saw, as one picture"),
    "crops": Output(f"crops/{NUMBERED}.jpg", "each object's best picture"),
    "coco": Output(
        "coco/annotations.json",
        "labelled frames for training a detector",
        more=(f"coco/images/{NUMBERED}.jpg",),
    ),
    "cutout-video": Output("cutout.mov", "what moves, with soft alpha, for video editors"),
    "highlights": Output("highlights.mp4", "all events in one video", MARGINS),
}


def output_names(given: Iterable[str]) -> tuple[str, ...]:
    """The names in lists such as "events,clips", in the order of the table."""
    names = {name.strip().lower() for group in given for name in group.split(",")} - {""}
    if not names or not names <= OUTPUTS.keys():
        wrong = ", ".join(sorted(names - OUTPUTS.keys())) or "nothing"
        raise OptionError(f"write takes {', '.join(OUTPUTS)}; not {wrong}")
    return tuple(name for name in OUTPUTS if name in names)


def file_name(name: str, format: str) -> str:
    return OUTPUTS[name].file.replace(VIDEO, ENDINGS[format])


def live_files(names: Iterable[str], format: str) -> list[str]:
    return [file for name in names for file in (file_name(name, format), *OUTPUTS[name].more)]


def options_unused_by(names: Iterable[str]) -> set[str]:
    used = {option for name in names if name in OUTPUTS for option in OUTPUTS[name].options}
    return {option for output in OUTPUTS.values() for option in output.options} - used
