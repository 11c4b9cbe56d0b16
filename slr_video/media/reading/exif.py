"""When photos were taken, by their EXIF data."""

import warnings
from collections import Counter
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from slr_video.media.reading.clocks import UNSET_UNTIL

# The numbers of EXIF's tags.
EXIF_DIRECTORY, TAKEN, TAKEN_FRACTION, TAKEN_OFFSET, SAVED = 0x8769, 0x9003, 0x9291, 0x9011, 0x0132
# More photos than this with one time were copied or exported then, and not taken.
LONGEST_BURST = 30


def taken_at(path: Path) -> datetime | None:
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            # Scientific TIFF files and editors give only the time of saving, which says little.
            main = image.getexif()
            saved = main.get(SAVED) if image.format == "JPEG" else None
            tags = main.get_ifd(EXIF_DIRECTORY)
        text, fraction, offset = (
            str(value or "").strip("\0 :")
            for value in (tags.get(TAKEN, saved), tags.get(TAKEN_FRACTION), tags.get(TAKEN_OFFSET))
        )
        taken = datetime.fromisoformat(f"{text.replace(':', '-', 2)}.{fraction or 0}{offset}")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None
    return taken if UNSET_UNTIL < taken.year < datetime.max.year else None


def elapsed_seconds(paths: list[Path]) -> list[float] | None:
    """Each photo's time after the first one's; None unless they are in order and nearly all known.

    EXIF often counts whole seconds, so photos with one time are spread until the next second.
    """
    times = [taken_at(path) for path in paths]
    known = [time for time in times if time]
    if times[0] is None or 10 * len(known) < 9 * len(times):
        return None
    if len({time.tzinfo is None for time in known}) > 1 or any(a > b for a, b in pairwise(known)):
        return None
    stamps = [0.0]
    for time in times[1:]:
        stamps.append((time - times[0]).total_seconds() if time else stamps[-1])
    counts, seconds = Counter(stamps), list[float]()
    if len(counts) == 1 or max(counts.values()) > LONGEST_BURST:
        return None
    for stamp, following in pairwise([*counts, stamps[-1] + 1]):
        step = min(following - stamp, 1) / counts[stamp]
        seconds += [round(stamp + i * step, 6) for i in range(counts[stamp])]
    return seconds
