"""The options of `watch`: its cameras, each with options of its own, and how much to keep."""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from slr_video.errors import OptionError
from slr_video.options.config import checked_values, read_toml
from slr_video.options.separate import Options
from slr_video.options.units import parse_time

# The options of `separate` that a camera has too.
TIMES = ("min_duration", "merge_gap", "before", "after")
OF_A_CAMERA = (
    *("sensitivity", "background", "detector", "roi", "ignore", "track", "insecure"),
    *("min_area", "zone", "labels", "only", *TIMES),
)
SHARED = ("output", "quiet", "label_model", *OF_A_CAMERA)
DEFAULT_OUTPUT = "watched"
# A name is a folder's, on any system.
NAME = re.compile(r"\w(?:[\w -]{0,62}\w)?")
SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400}
BYTES = {"kb": 10**3, "mb": 10**6, "gb": 10**9, "tb": 10**12}
BYTES |= {"kib": 2**10, "mib": 2**20, "gib": 2**30, "tib": 2**40}


class Keep(NamedTuple):
    seconds: float = float("inf")
    bytes: float = float("inf")


@dataclass(frozen=True)
class Camera:
    """`password_env` is the variable that holds its password, if not the usual one."""

    name: str
    url: str
    options: Options
    password_env: str | None = None


def parse_keep(text: str) -> Keep:
    """An age, a size, or both with a comma between."""
    keep = Keep()
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,12}(?:\.[0-9]+)?)\s*([A-Za-z]+)\s*", part)
        amount, unit = (float(match[1]), match[2]) if match else (0.0, "")
        if amount and unit.lower() in BYTES:
            keep = keep._replace(bytes=amount * BYTES[unit.lower()])
        # Whoever writes 500M means bytes, and must not get minutes.
        elif amount and unit in SECONDS:
            keep = keep._replace(seconds=amount * SECONDS[unit])
        else:
            raise OptionError(
                f"keep must be an age like 7d or 12h, or a size like 50GB, not {text!r}"
            )
    return keep


def read_watch_config(path: str) -> dict[str, Any]:
    """The file's values. Those of `cameras` are a table of values for each name."""
    table = read_toml(path)
    cameras = table.pop("cameras", {})
    if not isinstance(cameras, dict) or not all(isinstance(c, dict) for c in cameras.values()):
        raise OptionError(f"{path}: give each camera a table [cameras.NAME], with its url")
    values = checked_values(path, table, SHARED, texts=("keep", "on_event"))
    values["cameras"] = {}
    for name, own in cameras.items():
        place = f"{path}: camera {_checked_name(name)}"
        values["cameras"][name] = checked_values(place, own, OF_A_CAMERA, ("url", "password_env"))
    return values


def cameras_of(
    arguments: list[str], listed: dict[str, dict[str, Any]], shared: Options
) -> list[Camera]:
    """From arguments NAME=URL, and the cameras that are `listed` in a config file."""
    urls = [_name_and_url(argument) for argument in arguments]
    names = [name for name, _ in urls]
    urls += [(name, own.get("url", "")) for name, own in listed.items() if name not in names]
    if not urls:
        raise OptionError("no camera given; try slr-video watch porch=rtsp://HOST/PATH")
    folded = [name.casefold() for name, _ in urls]
    if twice := [name for name, _ in urls if folded.count(name.casefold()) > 1]:
        raise OptionError(f"the camera name {twice[0]!r} is used twice")
    if unknown := shared.cameras - {name for name, _ in urls}:
        raise OptionError(f"a region is for the camera {min(unknown)!r}, which is not given")
    return [_camera(name, url, listed.get(name, {}), shared) for name, url in urls]


def _camera(name: str, url: str, own: dict[str, Any], shared: Options) -> Camera:
    if "://" not in url:
        raise OptionError(
            f"camera {name} needs a URL, like rtsp://HOST/PATH; for a file, use separate"
        )
    values = {key: own[key] for key in OF_A_CAMERA if key in own}
    values = {key: tuple(v) if isinstance(v, list) else v for key, v in values.items()}
    try:
        options = replace(shared, **values).for_camera({name})
    except OptionError as error:
        raise OptionError(f"camera {name}: {error}") from error
    return Camera(name, url, _in_seconds(options), own.get("password_env"))


def _in_seconds(options: Options) -> Options:
    """Not every frame is analysed, so a bare number is seconds here, and no count of frames."""
    given = {name: str(getattr(options, name)) for name in TIMES}
    bare: dict[str, Any] = {
        name: f"{text.strip()}s" for name, text in given.items() if parse_time(text, name).in_frames
    }
    return replace(options, **bare)


def _name_and_url(argument: str) -> tuple[str, str]:
    name, equals, url = argument.partition("=")
    if not equals or "/" in name or ":" in name:
        raise OptionError("a camera is given as NAME=URL, like porch=rtsp://HOST/PATH")
    return _checked_name(name), url


def _checked_name(name: str) -> str:
    if not NAME.fullmatch(name):
        raise OptionError(
            "a camera's name has up to 64 letters, digits, spaces and the signs _ and -"
        )
    return name
