"""The times of a series of stills, from the time at which each was taken."""

from collections import Counter
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from slr_video.media.reading.clocks import Mark, instant_of

# More photos than this with one time were copied or exported then, and not taken.
LONGEST_BURST = 30
# When daylight saving ends, the clock goes back by this many seconds, to one of these hours.
HOUR, SMALL_HOURS = 3600, (23, 0, 1, 2, 3, 4)


class StillTimes(NamedTuple):
    """Each still's seconds after the first, and what the clock showed, from each change of it."""

    seconds: list[float]
    marks: list[Mark]


def timed(times: list[datetime | None]) -> StillTimes | None:
    """None unless the times are in order and nearly all known.

    They often count whole seconds, so stills with one time are spread until the next second.
    """
    known = [time for time in times if time]
    if times[0] is None or 10 * len(known) < 9 * len(times):
        return None
    if len({time.tzinfo is None for time in known}) > 1 or (steps := _steps(known)) is None:
        return None

    elapsed, marks = [0.0], [Mark(0.0, known[0], instant_of(known[0]))]
    for step, (before, time) in zip(steps, pairwise(known), strict=True):
        elapsed.append(elapsed[-1] + step)
        shown = time.replace(tzinfo=None) - before.replace(tzinfo=None)
        if abs(shown.total_seconds() - step) > 1:
            marks.append(Mark(elapsed[-1], time, instant_of(known[0]) + elapsed[-1]))
    stamps, remaining = list[float](), iter(elapsed)
    for own in times:
        stamps.append(next(remaining) if own else stamps[-1])

    counts, seconds = Counter(stamps), list[float]()
    if len(counts) == 1 or max(counts.values()) > LONGEST_BURST:
        return None
    for stamp, following in pairwise([*counts, stamps[-1] + 1]):
        step = min(following - stamp, 1) / counts[stamp]
        seconds += [round(stamp + i * step, 6) for i in range(counts[stamp])]
    return StillTimes(seconds, marks)


def _steps(times: list[datetime]) -> list[float] | None:
    """The seconds from each time to the next. Only the end of daylight saving may step back."""
    shown = [(after - before).total_seconds() for before, after in pairwise(times)]
    steps = []
    for step, (before, after) in zip(shown, pairwise(times), strict=True):
        is_clock_change = after.hour in SMALL_HOURS and step < 0 <= step + HOUR <= 2 * max(shown)
        # Only this machine's time zone can tell the start of daylight saving from a gap.
        skipped = round(step - instant_of(after) + instant_of(before))
        if is_clock_change:
            step += HOUR
        elif 0 < skipped < step:
            step -= skipped
        steps.append(step)
    return steps if min(steps, default=0) >= 0 else None
