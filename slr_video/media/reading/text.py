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
    """Follow a byte-order mark if there is one; otherwise take UTF-8, keeping other bytes."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    # Unmarked UTF-16 has a zero in most of its odd or even bytes, which no list of names has.
    for name, half in (("utf-16-le", data[1::2]), ("utf-16-be", data[::2])):
        if encoding is None and len(half) > 2 and half.count(0) > 0.7 * len(half):
            encoding = name
    try:
        text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
    except UnicodeDecodeError as error:
        raise InputError(f"the text is not valid {error.encoding}") from error
    return text.replace("\ufeff", "").removesuffix("\x1a")


def listed_paths(data: bytes) -> list[str]:
    """The paths in a list, one to a line or separated by NUL as `find -print0` does."""
    text = decode_text(data)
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
    """The first that names a file, as it is or read as Windows-1252; failing that, the last."""
    raw = [text.encode("utf-8", "surrogateescape") for text in spellings]
    western = [data.decode("cp1252", "replace").encode() for data in raw if not _is_utf8(data)]
    # Through bytes, since in an ASCII locale Python cannot pass other letters to the system.
    names = [os.fsdecode(data) for data in (*raw, *western) if os.name != "nt" or _is_utf8(data)]
    return next(filter(os.path.lexists, names), names[min(len(raw), len(names)) - 1])


def _is_utf8(data: bytes) -> bool:
    return data.decode("utf-8", "replace").encode() == data
