"""Small text files as people really save them."""

import os
import re

from slr_video.errors import InputError

# UTF-16 and UTF-32 need their byte-order mark. A guess would misread the lists of `find -print0`.
ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]


def decode_text(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Paths and settings are not prose, so no reading is to be refused for looking odd.
    best = from_bytes(
        data, cp_isolation=ENCODINGS, threshold=100, preemptive_behaviour=False
    ).best()
    if best is None:
        raise InputError("the text is not UTF-8, UTF-16 or Windows-1252")
    return str(best).replace("\ufeff", "").removesuffix("\x1a")


def listed_paths(data: bytes) -> list[str]:
    """The paths in a list, one to a line or separated by NUL as `find -print0` does."""
    text = decode_text(data)
    if re.search("(?s)(?:\0[^\0]){4}", text):
        raise InputError("the list seems to be UTF-16 with no byte-order mark; save it as UTF-8")
    if "\0" in text:
        return [_existing(name) for name in text.split("\0") if name.strip()]
    paths = []
    for line in text.replace("\r", "\n").split("\n"):
        # Editors leave spaces, and Explorer and spreadsheets add quotes; a real name comes first.
        bare = line.strip()
        if len(bare) > 1 and bare[0] == bare[-1] == '"':
            bare = bare[1:-1]
        if bare:
            paths.append(_existing(line, bare))
    return paths


def _existing(*spellings: str) -> str:
    """The first that names a file, in UTF-8 or in Windows-1252; failing that, the last in UTF-8."""
    # Through bytes, since in an ASCII locale Python cannot pass other letters to the system.
    names = [os.fsdecode(text.encode()) for text in spellings]
    older = [os.fsdecode(text.encode("cp1252", "replace")) for text in spellings if os.name != "nt"]
    return next(filter(os.path.lexists, names + older), names[-1])
