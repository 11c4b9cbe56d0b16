"""The names of `--write`. Each is written by the module of its name. Free of NumPy."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from slr_video.errors import OptionError
from slr_video.options.destination import names_a_video
from slr_video.options.separate import Options

# Stand, in a file's name, for a run of numbered files, and for the ending that `--format` gives.
NUMBERED, VIDEO = "NNNNNN", "{video}"
ENDINGS = {"h264": ".mp4", "ffv1": ".mkv", "png": f"/{NUMBERED}.png"}
FORMAT, MARGINS, LABELLED = ("format",), ("before", "after"), ("labels",)


class Output(NamedTuple):
    """`file` is in the result folder. `options` are those that only some outputs heed.

    `more` are its other files, where a stream may have it. If it `has_sound`, the source's is added
    to it once it is finished.
    """

    file: str
    description: str
    options: tuple[str, ...] = ()
    more: tuple[str, ...] = ()
    has_sound: bool = False


OUTPUTS = {
    "background": Output(
        f"background{VIDEO}", "the video with what moves taken out", FORMAT, has_sound=True
    ),
    "foreground": Output(
        f"foreground{VIDEO}", "what moves, on the backdrop", (*FORMAT, "backdrop"), has_sound=True
    ),
    "plate": Output("background.png", "one still of the empty scene"),
    "preview": Output("preview.jpg", "a few busy frames, over a timeline"),
    "masks": Output(f"masks/{NUMBERED}.png", "a black and white PNG for each frame"),
    "mask-video": Output(f"mask{VIDEO}", "the masks as a video", FORMAT),
    "residual": Output(f"residual{VIDEO}", "each frame's difference from its background", FORMAT),
    "overlay": Output(
        f"overlay{VIDEO}",
        "the source with outlines, boxes and trails",
        FORMAT + LABELLED,
        has_sound=True,
    ),
    "events": Output("events.csv", "when something moved", LABELLED),
    "objects": Output("objects.csv", "one row for each thing that moved", (*LABELLED, "scale")),
    "tracks": Output("tracks.txt", "each object's box in each frame, as in MOTChallenge"),
    "clips": Output("clips", "a video of each event, with sound", MARGINS),
    "cutout": Output(f"cutout/{NUMBERED}.png", "what moves, as transparent PNG files"),
    "review": Output("review.html", "a page on which to go through the events", MARGINS + LABELLED),
    "panorama": Output("panorama.png", "all that a moving camera saw, as one picture"),
    "crops": Output(f"crops/{NUMBERED}.jpg", "each object's best picture"),
    "coco": Output(
        "coco/annotations.json",
        "labelled frames for training a detector",
        LABELLED,
        more=(f"coco/images/{NUMBERED}.jpg",),
    ),
    "cutout-video": Output(
        "cutout.mov", "what moves, with soft alpha, for video editors", has_sound=True
    ),
    "highlights": Output("highlights.mp4", "all events in one video", MARGINS),
    "low-rank": Output(f"low-rank{VIDEO}", "the still scene in each frame's light", FORMAT),
    "paths": Output("paths.csv", "each object's centre and area in each frame"),
}


def output_names(given: Iterable[str]) -> tuple[str, ...]:
    """The names in lists such as "events,clips", in the order of the table."""
    names = {name.strip().lower() for group in given for name in group.split(",")} - {""}
    if not names or not names <= OUTPUTS.keys():
        wrong = ", ".join(sorted(names - OUTPUTS.keys())) or "nothing"
        raise OptionError(f"write takes {', '.join(OUTPUTS)}; not {wrong}")
    return tuple(name for name in OUTPUTS if name in names)


def outputs_for(output: str, given: Iterable[str] | None, format: str) -> tuple[str, ...]:
    """What to write to this folder or video. `given` has the names of `--write`, if any."""
    if names_a_video(output):
        return _one_video(given, output, format)
    return output_names(Options.write if given is None else given)


def with_labels_shown(options: Options) -> Options:
    """If labels are asked for and no output would show them, the tables that do are added."""
    if not options.labels or showing_labels(options.write):
        return options
    if not names_a_video(options.output):
        return replace(options, write=output_names([*options.write, "events,objects"]))
    if options.only and options.write == ("highlights",):
        return options
    raise OptionError(f"{options.write[0]} shows no labels; overlay does")


def showing_labels(names: Iterable[str]) -> list[str]:
    return [name for name in names if name in OUTPUTS and "labels" in OUTPUTS[name].options]


def _one_video(given: Iterable[str] | None, path: str, format: str) -> tuple[str]:
    suffix = os.path.splitext(path)[1].lower()
    names = output_names(given or ["cutout-video" if suffix == ".mov" else "foreground"])
    videos = [name for name in OUTPUTS if file_name(name, "h264").endswith((".mp4", ".mov"))]
    if len(names) > 1 or names[0] not in videos:
        raise OptionError(
            f"output {path} is one video, so write must be one of {', '.join(videos)}"
        )
    if format == "png":
        raise OptionError(f"format png writes a folder of pictures, and cannot go to {path}")
    needed = {".mov": (".mov", ""), ".mkv": (".mkv", "")}
    ending = os.path.splitext(file_name(names[0], format))[1]
    if suffix not in needed.get(ending, (suffix,)):
        raise OptionError(f"that video needs a {ending} file, and cannot go to {path}")
    return (names[0],)


def file_name(name: str, format: str) -> str:
    return OUTPUTS[name].file.replace(VIDEO, ENDINGS[format])


def live_files(names: Iterable[str], format: str) -> list[str]:
    return [file for name in names for file in (file_name(name, format), *OUTPUTS[name].more)]


def options_unused_by(names: Iterable[str]) -> set[str]:
    used = {option for name in names if name in OUTPUTS for option in OUTPUTS[name].options}
    return {option for output in OUTPUTS.values() for option in output.options} - used
