"""Small text files as people really save them."""

import codecs
import os

from slr_video.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(data: bytes) -> str:
    """Follow a byte-order mark if there is one; otherwise decode as file names are."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    # Unmarked UTF-16 has a zero in most of its odd or even bytes, which no list of names has.
    for name, half in (("utf-16-le", data[1::2]), ("utf-16-be", data[::2])):
        if encoding is None and len(half) > 2 and half.count(0) > 0.7 * len(half):
            encoding = name
    try:
        text = data.decode(encoding) if encoding else os.fsdecode(data)
    except UnicodeDecodeError as error:
        raise InputError(f"the text is not valid {error.encoding}") from error
    return text.replace("\ufeff", "").removesuffix("\x1a")


def listed_paths(data: bytes) -> list[str]:
    """The paths in a list, one to a line or separated by NUL as `find -print0` does."""
    text = decode_text(data)
    if "\0" in text:
        return [name for name in text.split("\0") if name.strip()]
    paths = []
    for line in text.replace("\r", "\n").split("\n"):
        # Editors leave spaces, and Explorer and spreadsheets add quotes; a real name comes first.
        bare = line.strip()
        if len(bare) > 1 and bare[0] == bare[-1] == '"':
            bare = bare[1:-1]
        if bare:
            paths.append(line if os.path.lexists(line) else bare)
    return paths
