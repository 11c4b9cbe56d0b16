"""The date and time at which a recording starts, as its name or its metadata gives it."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from av.container import InputContainer

_DATE = r"(?<!\d)(?P<year>199\d|20\d\d)\D?(?P<month>0[1-9]|1[0-2])\D?(?P<day>[0-3]\d)"
_TIME = (
    r"(?P<hour>\d\d|\d(?=\D))\D?(?P<minute>[0-5]\d)\D?(?P<second>[0-5]\d)"
    r"(?:\.?(?P<milliseconds>\d{3}))?(?!\d)"
    r"(?:\s?(?P<half>[AP]M)(?![A-Z])|(?P<offset>Z(?![A-Z])|\+\d\d:?\d\d(?!\d)))?"
)
IN_NAME = re.compile(rf"{_DATE}\D{{0,4}}{_TIME}", re.IGNORECASE)
# Where the date is in the folders, they may hold the hour too, and the name holds the rest.
IN_FOLDERS = re.compile(rf"{_DATE}(?:\D{{0,2}}(?P<hour>[0-2]\d))?(?!\d)")
TIME_ALONE = re.compile(rf"(?<![A-Z\d]){_TIME}", re.IGNORECASE)
MINUTE_ALONE = re.compile(r"(?P<minute>[0-5]\d)(?:$|[M._-](?P<second>[0-5]\d)(?:S\d*|$))")
# So many folders above a file may hold its date.
FOLDERS = 5
# A clock that was never set gives the start of MP4's time or of Unix's.
UNSET_UNTIL = 1970


class Clock(NamedTuple):
    """`origin` is "name", "metadata", "exif", "option" or "machine"."""

    start: datetime
    origin: str


def clock_in_name(path: Path) -> Clock | None:
    """Recorders name their files in local time, so it has an offset only if the name has."""
    found = IN_NAME.search(path.stem)
    parts = found.groupdict() if found else _split_between_folder_and_name(path)
    if not parts:
        return None
    hour = int(parts["hour"])
    if half := parts.get("half"):
        hour = hour % 12 + 12 * (half.upper() == "PM")
    time = (
        f"{hour:02d}:{parts['minute']}:{parts['second'] or '00'}.{parts.get('milliseconds') or 0}"
    )
    text = f"{parts['year']}-{parts['month']}-{parts['day']}T{time}{parts.get('offset') or ''}"
    with suppress(ValueError):
        return Clock(datetime.fromisoformat(text.upper()), "name")
    return None


def _split_between_folder_and_name(path: Path) -> dict[str, str]:
    dates = list(IN_FOLDERS.finditer("/".join(path.absolute().parent.parts[-FOLDERS:])))
    if not dates:
        return {}
    if dates[-1]["hour"] and (minute := MINUTE_ALONE.match(path.stem)):
        return dates[-1].groupdict() | minute.groupdict()
    if (time := TIME_ALONE.search(path.stem)) and not _is_counter(path, time[0]):
        return dates[-1].groupdict() | time.groupdict()
    return {}


def _is_counter(path: Path, digits: str) -> bool:
    """No recorder starts a file every second."""
    numbers = (int(digits) - 1, int(digits) + 1) if digits.isdigit() else ()
    names = (path.name.replace(digits, f"{number:0{len(digits)}d}") for number in numbers)
    return any(path.with_name(name).exists() for name in names)


def clock_in_metadata(box: InputContainer) -> Clock | None:
    tags = {key.lower(): value for key, value in box.metadata.items()}
    for key in ("com.apple.quicktime.creationdate", "creation_time"):
        with suppress(KeyError, ValueError):
            if UNSET_UNTIL < (start := datetime.fromisoformat(tags[key])).year < datetime.max.year:
                return Clock(start, "metadata")
    return None


def camera_name(path: Path) -> str:
    """What is left of a file's folder and name without dates, times and counters."""

    def words(text: str) -> str:
        text = TIME_ALONE.sub(" ", IN_FOLDERS.sub(" ", IN_NAME.sub(" ", text)))
        return " ".join(w for w in re.split(r"[\s_-]+", text) if len(re.findall(r"\d", w)) < 4)

    folders = (words(name).strip() for name in path.parent.parts[:0:-1])
    folder = next((name for name in folders if not re.fullmatch(r"[\dYMDH ]*", name)), "")
    named = IN_NAME.search(path.stem) or (TIME_ALONE.search(path.stem) and clock_in_name(path))
    return " ".join(f"{folder} {words(path.stem) if named else ''}".split())
