"""Dates and times in the names that recorders give to their files and folders."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, NamedTuple

DATE = r"(?<!\d)(?P<year>199\d|20\d\d)\D?(?P<month>0[1-9]|1[0-2])\D?(?P<day>[0-3]\d)"
# Hours, minutes and seconds have one kind of separator, or none, or their own letters.
TIME = (
    r"(?P<hour>[01]\d|2[0-3]|\d(?=\D))(?:H|(?P<separator>[^\dA-Z]?))(?P<minute>[0-5]\d)"
    r"(?(separator)(?P=separator)|M)(?P<second>[0-5]\d)(?:\.?(?P<milliseconds>\d{3}))?(?!\d)"
    r"(?:\s?(?P<half>[AP]M)(?![A-Z]))?"
)
AFTER_DATE = re.compile(rf"{DATE}(?P<between>T|[^\dA-Z]{{0,3}}|[\W_]at[\W_]){TIME}", re.IGNORECASE)
TIME_ALONE = re.compile(rf"(?<![A-Z\d]){TIME}", re.IGNORECASE)
# Where the date is in the folders, they may hold the hour too, and the name holds the rest.
IN_FOLDERS = re.compile(rf"(?={DATE}(?:\D{{0,2}}(?P<hour>[0-2]\d))?(?!\d))")
MINUTE_ALONE = re.compile(r"(?P<minute>[0-5]\d)(?:$|[M._-](?P<second>[0-5]\d)(?:S\d*|$))")
# Time-lapse cameras may leave out the seconds, or count them from 1970.
TO_THE_MINUTE = re.compile(
    rf"{DATE}(?:[\W_T](?=\d\d\D))?(?P<hour>[0-2]\d)(?:(?<=\d{{10}})|\D)(?P<minute>[0-5]\d)$"
)
UNIX_TIME = re.compile(r"(?<!\d)(?P<seconds>1[2-9]\d{8})\.?(?P<milliseconds>\d{3})?(?!\d)")
# After the time. A minus may as well lead to a counter, or to the time at which the file ends.
UTC_MARK = re.compile(r"(?:Z|[ _-]?UTC)(?![A-Z+-]\w)|Z(?![A-Z])", re.IGNORECASE)
OFFSET = re.compile(r"(?P<sign>[+-])(?P<hours>0\d|1[0-4])[:_-]?(?P<minutes>00|30|45)(?![:_-]?\d)")
# Frigate's recordings, and the names of Google's Pixel phones, are in UTC.
IN_UTC = re.compile(r"(?:^|/)(?:\d{4}-\d\d-\d\d/\d\d/[^/]+/\d\d\.\d\d\.\w+|PXL_\d{8}_[^/]+)$")
# So many folders above a file may hold its date.
FOLDERS = 5

Parts = dict[str, str | None]
Kind = Literal["time", "probable", "doubtful"]


class NamedTime(NamedTuple):
    """Six digits apart from the date may be a counter: alone `probable`, with a word `doubtful`."""

    time: datetime
    kind: Kind


def time_in_name(path: Path) -> NamedTime | None:
    """It has an offset only if the name has, or if its recorder is known to use UTC."""
    found = _in_stem(path) or _split_between_folder_and_name(path)
    if found is None or (time := _as_time(found[0])) is None:
        return None
    if IN_UTC.search(path.absolute().as_posix()):
        time = time.replace(tzinfo=UTC)
    return NamedTime(time, found[1])


def time_of_still(path: Path) -> datetime | None:
    """Also reads the forms that only a whole series of names can bear out."""
    if named := time_in_name(path):
        return None if named.kind == "doubtful" else named.time
    if found := TO_THE_MINUTE.search(path.stem):
        return _as_time(found.groupdict())
    if found := UNIX_TIME.search(path.stem):
        seconds = int(found["seconds"]) + int(found["milliseconds"] or 0) / 1000
        return datetime.fromtimestamp(seconds, UTC)
    return None


def _as_time(parts: Parts) -> datetime | None:
    hour = int(parts["hour"] or 0)
    if half := parts.get("half"):
        hour = hour % 12 + 12 * (half.upper() == "PM")
    date = f"{parts['year']}-{parts['month']}-{parts['day']}"
    seconds = f"{parts.get('second') or '00'}.{parts.get('milliseconds') or 0}"
    offset = parts.get("offset") or ""
    with suppress(ValueError):
        return datetime.fromisoformat(f"{date}T{hour:02d}:{parts['minute']}:{seconds}{offset}")
    return None


def _in_stem(path: Path) -> tuple[Parts, Kind] | None:
    stem = path.stem
    if found := AFTER_DATE.search(stem):
        is_iso = found["between"].upper() == "T"
        return found.groupdict() | {"offset": _offset(found, is_iso=is_iso)}, "time"
    # A channel or a camera's name may stand between the two.
    if (date := re.search(rf"{DATE}(?!\d)", stem)) and (time := _time_from(stem, date.end())):
        kind: Kind = "doubtful" if time["separator"] == "" else "time"
        return date.groupdict() | time.groupdict() | {"offset": _offset(time)}, kind
    return None


def _time_from(text: str, start: int) -> re.Match[str] | None:
    """The first that is written as a time, or else the first six digits that could be one."""
    times = list(TIME_ALONE.finditer(text, start))
    return min(times, key=lambda time: time["separator"] == "", default=None)


def _offset(time: re.Match[str], *, is_iso: bool = False) -> str | None:
    if offset := OFFSET.match(time.string, time.end()):
        unlike_the_time = bool(time["separator"]) and int(offset["hours"]) > 1
        if offset["sign"] == "+" or is_iso or (unlike_the_time and len(offset[0]) == 5):
            return f"{offset['sign']}{offset['hours']}:{offset['minutes']}"
    return "Z" if UTC_MARK.match(time.string, time.end()) else None


def _split_between_folder_and_name(path: Path) -> tuple[Parts, Kind] | None:
    folder = path.absolute().parent
    dates = list(IN_FOLDERS.finditer("/".join(folder.parts[-FOLDERS:])))
    if not dates:
        return None
    date = dates[-1].groupdict()
    if date["hour"] and (minute := MINUTE_ALONE.match(path.stem)):
        return date | minute.groupdict(), "time" if minute["second"] else "probable"
    time = _time_from(path.stem, 0)
    if time is None:
        return None
    if time["separator"] != "":
        return date | time.groupdict(), "time"
    # ZoneMinder names both the folder and the file by the event's number.
    if time[0] == folder.name or _has_next_number(path, time[0]):
        return None
    return date | time.groupdict(), "probable" if time[0] == path.stem else "doubtful"


def _has_next_number(path: Path, digits: str) -> bool:
    """No recorder starts a file every second."""
    numbers = (int(digits) - 1, int(digits) + 1) if digits.isdigit() else ()
    names = (path.name.replace(digits, f"{number:0{len(digits)}d}") for number in numbers)
    return any(path.with_name(name).exists() for name in names)
