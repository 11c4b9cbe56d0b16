"""The order of the files of one recording, and the moment at which each starts."""

import filecmp
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import av

from slr_video.errors import InputError
from slr_video.media.reading import clocks
from slr_video.media.reading.clocks import Clock
from slr_video.media.reading.container import Stored, identify

# Clocks count whole seconds, so a file must start this many seconds late to follow a gap.
SHORTEST_GAP = 2.0
# When daylight saving ends, the clock goes back by this many seconds.
HOUR = 3600


@dataclass(eq=False)
class Part:
    """One file. `instant` is its start in seconds since 1970, if it has a clock.

    It `continues` the one before if it is a later chapter, which repeats the first one's clock.
    """

    path: Path
    clock: Clock | None = None
    instant: float | None = None
    created: datetime | None = None
    duration: float = 0.0
    continues: bool = False


def in_clock_order(paths: list[Path]) -> tuple[list[Part], list[str]]:
    """`paths` are in the order of their names, which holds where clocks do not. Gives warnings."""
    parts = [_read(path) for path in paths]
    if not any(part.clock for part in parts):
        return parts, []
    parts, warnings = _without_copies(parts)
    _resolve_daylight_saving([part for part in parts if part.clock and not part.clock.start.tzinfo])

    # A file with no clock follows the one before it of the same series, and otherwise all others.
    places, series = {}, dict[str, float]()
    for part in parts:
        pattern = re.sub(r"\d+", "0", str(part.path))
        if part.instant is not None:
            series[pattern] = part.instant
        places[part] = series.get(pattern, float("inf"))
    parts.sort(key=places.__getitem__)

    for before, part in pairwise(parts):
        is_by_metadata = part.clock is not None and part.clock.origin == "metadata"
        part.continues = is_by_metadata and part.clock == before.clock
    return parts, warnings


def _read(path: Path) -> Part:
    """What cannot be opened is reported when the files are joined."""
    part = Part(path)
    with suppress(InputError, OSError), Stored((path,), identify(path)).open() as (box, _):
        part.created = clocks.creation_time(box.metadata, (box.duration or 0) / av.time_base)
        part.duration = (box.duration or 0) / av.time_base
    part.clock = clocks.clock_of_video(path, part.created)
    part.instant = clocks.instant_of(part.clock.start) if part.clock else None
    return part


def _without_copies(parts: list[Part]) -> tuple[list[Part], list[str]]:
    """A copy has the same bytes as another file, and the same clock or none."""
    originals, warnings = dict[int, list[Part]](), []
    for part in sorted(parts, key=lambda part: (part.clock is None, len(part.path.name))):
        size = part.path.stat().st_size if part.path.exists() else 0
        alike = originals.setdefault(size, [])
        rivals = (other for other in alike if size and part.clock in (None, other.clock))
        original = next((o for o in rivals if filecmp.cmp(o.path, part.path, shallow=False)), None)
        if original:
            warnings.append(f"{part.path.name} is left out: it is a copy of {original.path.name}")
        else:
            alike.append(part)
    kept = {part for alike in originals.values() for part in alike}
    return [part for part in parts if part in kept], warnings


def _resolve_daylight_saving(parts: list[Part]) -> None:
    """Correct the instants of files named in local time, which skips or repeats an hour."""
    if _by_metadata(parts):
        return
    repeated = [part for part in parts if _second_instant(part) > (part.instant or 0)]
    for part in _by_modification(repeated) or _by_continuity(repeated, parts):
        assert part.clock
        part.instant = _second_instant(part)
        part.clock = part.clock._replace(start=part.clock.start.replace(fold=1))


def _second_instant(part: Part) -> float:
    assert part.clock
    return clocks.instant_of(part.clock.start.replace(fold=1))


def _by_metadata(parts: list[Part]) -> bool:
    """Creation times in UTC show the change in any time zone, as a step in the names' offset."""
    offsets = Counter(
        clocks.zone_offset(part.clock.start, part.created) if part.clock and part.created else None
        for part in parts
    )
    known = [offset for offset in offsets if offset is not None]
    if None in offsets or len(known) != 2 or abs(known[0] - known[1]) > HOUR:
        return False
    for part in parts:
        assert part.created
        part.instant = clocks.instant_of(part.created)
    return True


def _by_modification(repeated: list[Part]) -> list[Part]:
    """Those that were last written when they would have ended in the hour's second pass."""
    return [
        part
        for part in repeated
        if part.path.exists()
        and abs(part.path.stat().st_mtime - part.duration - _second_instant(part)) < HOUR / 4
    ]


def _by_continuity(repeated: list[Part], parts: list[Part]) -> list[Part]:
    """The run of files that starts an hour before another file ends, by their names."""

    def ends_at(part: Part, instant: float) -> bool:
        return abs((part.instant or 0) + part.duration - instant) <= SHORTEST_GAP

    repeated = sorted(repeated, key=lambda part: part.instant or 0)
    for first in repeated:
        before = next((part for part in parts if ends_at(part, _second_instant(first))), None)
        run = [first]
        for part in repeated:
            if part is not run[-1] and ends_at(run[-1], part.instant or 0):
                run.append(part)
        if before and before not in run:
            return run
    return []
