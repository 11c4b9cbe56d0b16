"""The date and time at which a recording starts, and which source to believe.

A time without an offset is local, and is taken to be in this machine's time zone.
"""

from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from slr_video.media.reading.name_clocks import NamedTime, time_in_name

# A clock that was never set gives the start of MP4's time or of Unix's.
UNSET_UNTIL = 1970
# Time zones differ from UTC by whole steps of this many seconds, and by no more than the second.
ZONE_STEP, FURTHEST_ZONE = 900, 14 * 3600
# A name and metadata agree within this many seconds, since a file takes a moment to open.
AGREEMENT = 10


class Clock(NamedTuple):
    """`origin` is "name", "metadata", "exif", "option" or "machine"."""

    start: datetime
    origin: str


class Mark(NamedTuple):
    """From `seconds` in a recording on, the clock runs from `time`, or is unknown.

    `instant` is that time in seconds since 1970, which daylight saving does not disturb.
    """

    seconds: float
    time: datetime | None
    instant: float | None = None


def instant_of(time: datetime) -> float:
    try:
        return time.timestamp()
    except (OSError, OverflowError, ValueError):
        # Some systems know no time zone before 1970.
        return (time - datetime(1970, 1, 1)).total_seconds()


def later(time: datetime, seconds: float) -> datetime:
    """What the clock shows so much later, also if daylight saving starts or ends in between."""
    step = timedelta(milliseconds=round(1000 * seconds))
    with suppress(OSError, OverflowError, ValueError):
        # A time that this zone skips is from a clock which does not change.
        if time.tzinfo is None and datetime.fromtimestamp(time.timestamp()) == time:
            return datetime.fromtimestamp(time.timestamp() + step.total_seconds())
    return time + step


def clock_in_name(path: Path, created: datetime | None = None) -> Clock | None:
    """Digits that may be a counter are checked against the time at which the file was `created`."""
    named = time_in_name(path)
    if named is None or not _is_credible(named, created):
        return None
    return Clock(named.time, "name")


def _is_credible(named: NamedTime, created: datetime | None) -> bool:
    if named.kind == "time":
        return True
    if created is None:
        return named.kind == "probable"
    return zone_offset(named.time, created) is not None


def zone_offset(local: datetime, created: datetime) -> int | None:
    """By how many seconds the local time is ahead, if the two can be one moment."""
    difference = (local.replace(tzinfo=None) - created.replace(tzinfo=None)).total_seconds()
    offset = ZONE_STEP * round(difference / ZONE_STEP)
    agrees = abs(difference - offset) <= AGREEMENT and abs(offset) <= FURTHEST_ZONE
    return offset if agrees else None


def creation_time(metadata: dict[str, str], seconds: float) -> datetime | None:
    """When the recording started, by the metadata of a file that is so many `seconds` long."""
    tags = {key.lower(): value for key, value in metadata.items()}
    for key in ("com.apple.quicktime.creationdate", "creation_time"):
        with suppress(KeyError, ValueError):
            time = datetime.fromisoformat(tags[key])
            if not UNSET_UNTIL < time.year < datetime.max.year:
                continue
            # Android stamps a file as it closes it.
            if key == "creation_time" and any(name.startswith("com.android.") for name in tags):
                time -= timedelta(seconds=round(seconds, 3))
            return time
    return None


def clock_of_video(path: Path, created: datetime | None) -> Clock | None:
    return clock_in_name(path, created) or (Clock(created, "metadata") if created else None)
