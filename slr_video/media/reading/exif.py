"""When photos were taken, by their EXIF data."""

import warnings
from datetime import datetime
from pathlib import Path

from slr_video.media.reading.clocks import UNSET_UNTIL

# The numbers of EXIF's tags.
EXIF_DIRECTORY, TAKEN, TAKEN_FRACTION, TAKEN_OFFSET, SAVED = 0x8769, 0x9003, 0x9291, 0x9011, 0x0132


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
