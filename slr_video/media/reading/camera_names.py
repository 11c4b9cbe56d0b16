"""Which camera a file is from, by its folders and its name."""

import re
from pathlib import Path

from slr_video.media.reading.name_clocks import AFTER_DATE, DATE, TIME_ALONE, time_in_name

# A date as one folder or as several, and the hour if a folder for it follows.
DATED_FOLDERS = re.compile(
    r"/(?:199\d|20\d\d)[-_./Y]?(?:0[1-9]|1[0-2])[-_./M]?[0-3]\dD?(?:[-_ ]?[0-2]\dH?)?(?=/)"
)
HOUR = re.compile(r"[0-2]\dH?")
# Folders that hold any camera's files: Dahua's and Reolink's, a memory card's, a year or a month.
CONTAINER = re.compile(
    r"dav|jpg|Mp4Record|DCIM|\d{3}[A-Z_]{5}|(?:199\d|20\d\d)(?:[-_]?[01]\d)?|\d\d-\d\d",
    re.IGNORECASE,
)
ADDRESS = re.compile(r"\d{1,3}(?:\.\d{1,3}){3}")
# Names that hold only minutes and seconds, and those in which Reolink lists a file's properties.
NAMELESS = re.compile(r"\d\d(?:[M._-]\d\d(?:S\d*)?)?$|Rec[MS]\w\w_")
# Phones' prefixes, and counters.
NOT_A_NAME = re.compile(r"VID|PXL|.*\d{4}.*")


def camera_name(path: Path) -> str:
    """The nearest folder that is no date, and what the file's name adds to that."""
    words = _folder_name(path).split()
    known = {word.casefold() for word in words}
    added = [word for word in _words_of_name(path) if word.casefold() not in known]
    return " ".join([*words, *added])


def _folder_name(path: Path) -> str:
    folders = "/" + "/".join(path.parent.parts[1:]) + "/"
    dates = list(DATED_FOLDERS.finditer(folders))
    if not dates:
        return _last_name(folders.split("/"))
    above = folders[: dates[-1].start()].split("/")
    below = folders[dates[-1].end() :].strip("/").split("/")
    if below[1:2] == ["dav"]:
        # Dahua's recorders put the channel between the date and the hour.
        channel = below[0].lstrip("0")
        return _last_name(above) + ("" if channel == "1" else f" {channel}")
    named = time_in_name(path)
    if named and HOUR.fullmatch(below[0]) and int(below[0][:2]) == named.time.hour:
        below = below[1:]
    # ZoneMinder gives each event a folder, of the number with which its files' names start.
    below = [name for name in below if not (name.isdigit() and path.stem == f"{name}-video")]
    return _last_name([*above, *below])


def _last_name(folders: list[str]) -> str:
    for folder in reversed(folders):
        name = " ".join(_words(folder))
        if name and not CONTAINER.fullmatch(folder):
            return name
    return ""


def _words(text: str) -> list[str]:
    """Those that are left without dates and times."""
    text, dated = AFTER_DATE.subn(" ", text)
    text, also_dated = re.subn(rf"{DATE}(?!\d)", " ", text)
    if dated or also_dated:
        text = TIME_ALONE.sub(" ", text)
    return re.findall(r"[^\s_-]+", text)


def _words_of_name(path: Path) -> list[str]:
    """Only a name that has a time tells of the camera too. Any other is the file's own."""
    named = time_in_name(path)
    if named is None or named.kind == "doubtful" or NAMELESS.match(path.stem):
        return []
    stem = re.sub(r"\[.*?\]|\(\d+\)|(?<=\d)(?:Z\b|[+]\d\d:?\d\d)", " ", path.stem)
    words = _words(stem) if re.search(DATE, stem) else _words(TIME_ALONE.sub(" ", stem))
    return [word for word in words if ADDRESS.fullmatch(word) or not NOT_A_NAME.fullmatch(word)]
