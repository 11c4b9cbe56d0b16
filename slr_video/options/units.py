"""Times, areas and rectangles as users write them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR, datetime
from math import inf

from slr_video.errors import OptionError

UNITS = {"s": 1, "m": 60, "h": 3600}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6}
BLUR = "blur"
_NUMBER = r"([0-9]{1,12}(?:\.[0-9]*)?|\.[0-9]+)"


@dataclass(frozen=True)
class Time:
    """A moment or a length of time, in frames or in seconds."""

    value: float
    in_frames: bool

    def seconds(self, period: float) -> float:
        """As a length, where a frame lasts `period`."""
        return self.value * period if self.in_frames else self.value


def parse_time(text: str | int, option: str) -> Time:
    given = str(text).strip()
    if re.fullmatch(r"[0-9]{1,12}", given):
        return Time(int(given), in_frames=True)
    if match := re.fullmatch(_NUMBER + "([smh])", given):
        return Time(float(match[1]) * UNITS[match[2]], in_frames=False)
    if match := re.fullmatch(r"(?:([0-9]{1,6}):)?([0-5]?[0-9]):([0-5]?[0-9](?:\.[0-9]*)?)", given):
        return Time(3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3]), False)
    raise OptionError(
        f"{option} must be like 12.5s, 2m, 1h, 00:01:30.250 or a frame number, not {given!r}"
    )


def timecode(seconds: float) -> str:
    """HH:MM:SS.mmm. Rounding first keeps 59.9996 s from becoming :60.000."""
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    return f"{whole // 3600:02d}:{whole // 60 % 60:02d}:{whole % 60:02d}.{milliseconds:03d}"


def spoken(seconds: float) -> str:
    """A length of time as people say it: 0.4 s, 41 s, 3 min 20 s, 2 h 10 min."""
    whole, minutes = round(seconds), round(seconds / 60)
    if whole < 60:
        return f"{round(seconds, 1) if seconds < 10 else whole:g} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60} s".removesuffix(" 0 s")
    return f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")


def parse_clock(text: str) -> datetime | None:
    """None for "auto" and "none"."""
    if text.lower() in ("auto", "none"):
        return None
    with suppress(ValueError):
        if MINYEAR < (time := datetime.fromisoformat(text.strip().upper())).year < MAXYEAR:
            return time
    raise OptionError(
        f"clock must be auto, none or a real date and time like 2026-01-02T03:15:00, not {text!r}"
    )


def parse_zone(text: str) -> tuple[str, str]:
    """A zone's name and its region. A name may start with "=", and a region's file may hold one."""
    match = re.fullmatch(r"(=*[^=]+)=(.+)", text, re.DOTALL)
    if shape := re.fullmatch(r"(.+)=([-0-9.,\s]+)", text, re.DOTALL):
        match = shape
    if not match or not match[1].strip():
        raise OptionError(f"zone must be NAME=REGION, like gate=10,20,300,200, not {text!r}")
    return match[1].strip(), match[2]


def parse_area(text: str | int, picture_pixels: int) -> float:
    """Pixels, from a count of them or a percentage of the whole picture."""
    match = re.fullmatch(_NUMBER + "(%?)", str(text).strip())
    if not match or (match[2] and float(match[1]) > 100):
        raise OptionError(f"min-area must be pixels (400) or up to 100% (0.5%), not {text!r}")
    return float(match[1]) * (picture_pixels / 100 if match[2] else 1)


def parse_shape(text: str, option: str) -> list[int] | None:
    """A rectangle's four numbers, or a polygon's six or more. Other text names a file."""
    if not re.fullmatch(r"[-0-9.,\s]+", text) or len(parts := text.replace(",", " ").split()) < 2:
        return None
    if all(part.isdigit() and len(part) < 9 for part in parts):
        numbers = list(map(int, parts))
        if (len(parts) == 4 and all(numbers[2:])) or (len(parts) >= 6 and len(parts) % 2 == 0):
            return numbers
    raise OptionError(
        f"{option} must be X,Y,WIDTH,HEIGHT, three or more points X,Y,X,Y,X,Y... in pixels, "
        f"or a mask image, not {text!r}"
    )


def parse_scope(text: str) -> tuple[str | None, str]:
    """The camera that a region is for, if it names one, and the region."""
    match = re.fullmatch(r"(.+):([0-9\s]+,[-0-9.,\s]+)", text, re.DOTALL)
    return (match[1], match[2]) if match else (None, text)


def parse_scale(text: str) -> float:
    """Metres to a pixel, from that number, or from a known length such as 250px=1.5m."""
    known = re.fullmatch(rf"{_NUMBER}(?:px)?={_NUMBER}({'|'.join(METRES)})", text.replace(" ", ""))
    with suppress(ValueError, ZeroDivisionError):
        scale = float(known[2]) * METRES[known[3]] / float(known[1]) if known else float(text)
        if 0 < scale < inf:
            return scale
    raise OptionError(f"scale must be metres to a pixel (0.004), or like 250px=1m, not {text!r}")


def names_a_picture(backdrop: str) -> bool:
    """A file's name has an ending or a folder, which no colour's has."""
    return bool(re.search(r"\.[A-Za-z]|[/\\]", backdrop))
