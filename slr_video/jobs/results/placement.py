"""Which folder an input's result goes to. A result is known by its input's content."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import lru_cache, partial
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from slr_video.jobs.results.folder import NameTaken, ResultFolder, recording_owner
from slr_video.jobs.results.identity import Identity, Record, on_disk, tag
from slr_video.jobs.results.report import read_report
from slr_video.media.names import with_text
from slr_video.media.reading.addresses import is_url, public_name

# Leaves room, in a file name's 255 bytes, for a tag and for the marks of work in progress.
LONGEST_STEM = 220


class Place(NamedTuple):
    """The result goes to `path`.

    The input's earlier result is `elsewhere` if that is under the name which the input had then.
    Another input's result that is at `path` now makes way, by going `aside`.
    """

    path: Path
    elsewhere: Path | None = None
    aside: Path | None = None


def stem_of(name: str) -> str:
    if name == "-":
        return "stdin"
    if is_url(name):
        stem = re.sub(r"[^A-Za-z0-9.]+", "-", public_name(name).partition("://")[2]).strip("-.")
        # Punctuation is lost in a stem, and a query's fields often differ in little else.
        if "?" in public_name(name) or len(stem) > LONGEST_STEM:
            return f"{stem[: LONGEST_STEM - 9]}-{tag(public_name(name))}"
    else:
        path = Path(os.path.abspath(name))
        stem = path.name if os.path.isdir(path) else path.stem
    stem = os.fsdecode(os.fsencode(stem)[:LONGEST_STEM])
    return stem if stem.strip(".") else "input"


@contextmanager
def claimed(
    identity: Identity, parent: Path, *, overwrite: bool, stem_is_shared: bool = False
) -> Iterator[ResultFolder]:
    """The input's folder, locked. While this run waits for the lock, another may take the name."""
    if identity.live:
        choose = partial(_place_stream, identity, parent, datetime.now(), overwrite)
    else:
        choose = partial(_place_stored, identity, parent, stem_is_shared, overwrite)
    while True:
        place = choose()
        folder = ResultFolder(place.path)
        with suppress(NameTaken), folder.held(lambda: choose().path):
            place = choose()
            folder.aside = place.aside
            if place.elsewhere:
                with ResultFolder(place.elsewhere).held(), suppress(FileNotFoundError):
                    place.elsewhere.rename(place.path)
            yield folder
            return


def _input_of(folder: Path) -> Record | None:
    report = read_report(folder)
    return report["input"] if report else None


def _first_free(path: Path) -> Path:
    numbered = (path.with_name(f"{path.name}-{number}") for number in count(2))
    names = chain([path], numbered)
    return next(name for name in names if not _input_of(name) and recording_owner(name) is None)


def _place_stream(identity: Identity, parent: Path, started: datetime, overwrite: bool) -> Place:
    """A camera's first recording has its name, and each later one its starting time too."""
    plain = parent / stem_of(identity.name)
    tagged = parent / f"{plain.name}-{tag(identity.path)}"

    def owner(folder: Path) -> str | None:
        record = _input_of(folder)
        return record.get("path", "") if record else recording_owner(folder)

    own = with_text(identity.path)
    first = plain if owner(plain) == own or not (owner(plain) or tagged.exists()) else tagged
    if owner(first) is None or overwrite:
        return Place(first)
    return Place(_first_free(parent / f"{first.name}-{started:%Y%m%d-%H%M%S}"))


def _place_stored(identity: Identity, parent: Path, stem_is_shared: bool, overwrite: bool) -> Place:
    """`stem`, or `stem-tag` where the stem is another input's too.

    The tag comes from the input's path, or from its content if that path has a result already.
    """
    stem = stem_of(identity.name) + "-joined" * bool(identity.joined)
    plain, tagged = parent / stem, parent / f"{stem}-{tag(identity.path)}"
    records = {folder: record for folder in (plain, tagged) if (record := _input_of(folder))}
    at_this_path = [folder for folder, record in records.items() if identity.is_at(record)]
    for folder in at_this_path:
        if identity.holds(records[folder]):
            return Place(folder)

    earlier = _find_by_content(identity, parent)
    if earlier and re.fullmatch(rf"{re.escape(stem)}(-[0-9a-f]{{8}}(-\d+)?)?", earlier.name):
        return Place(earlier)
    if at_this_path and overwrite and not earlier:
        # Whoever gives --overwrite looks for the new result under the usual name.
        folder = at_this_path[0]
        content = str(records[folder].get("sha256"))[:8]
        return Place(folder, aside=_first_free(parent / f"{stem}-{content}"))
    if at_this_path or tagged in records:
        free = _first_free(parent / f"{stem}-{identity.sha256[:8]}")
    elif stem_is_shared or plain in records or recording_owner(plain) or tagged.exists():
        free = tagged
    else:
        free = plain
    return Place(free, elsewhere=None if free.exists() else earlier)


def _find_by_content(identity: Identity, parent: Path) -> Path | None:
    """The result of this input from before it was moved or renamed.

    One whose own input is still in place is that input's, though this may be a copy of it.
    """
    name, found = os.path.basename(identity.path), []
    for folder, size, path in _results_in(parent):
        may_have_grown = size < identity.size and os.path.basename(path) == name
        if size != identity.size and not may_have_grown:
            continue
        if may_have_grown and path != identity.path and os.path.exists(path):
            continue
        record = _input_of(folder)
        if not record or bool(record.get("joined")) != bool(identity.joined):
            continue
        if identity.is_at(record) or not Identity.recorded_in(record).holds(record):
            # Of several copies that were moved together, its own has the most of its path.
            shared_names = set(Path(path).parts) & set(Path(identity.path).parts)
            found.append((len(shared_names), folder, record))
    found.sort(key=lambda candidate: candidate[:2], reverse=True)
    return next((folder for _, folder, record in found if identity.holds(record)), None)


def _results_in(parent: Path) -> Iterator[tuple[Path, int, str]]:
    """Each result folder, with the size and the path of its input."""
    with suppress(OSError), os.scandir(parent) as entries:
        absolute = os.path.abspath(parent)
        for entry in entries:
            if not entry.name.startswith("."):
                yield from _described(parent, absolute, entry.name, entry.inode())


@lru_cache(maxsize=2**17)
def _described(parent: Path, absolute: str, name: str, inode: int) -> list[tuple[Path, int, str]]:
    """Cached, or a batch would read every report for each input. A new result has a new inode."""
    record = _input_of(Path(absolute, name))
    if not record or not isinstance(record.get("bytes"), int):
        return []
    return [(parent / name, record["bytes"], on_disk(str(record.get("path", ""))))]
