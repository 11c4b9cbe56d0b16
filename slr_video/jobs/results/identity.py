"""Recognising an input again, and naming its result folder."""

import hashlib
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from slr_video.jobs.results.folder import recording_owner
from slr_video.jobs.results.report import read_report
from slr_video.media.names import with_text
from slr_video.media.reading.addresses import is_url, public_name
from slr_video.media.reading.inputs import is_live
from slr_video.media.reading.stills import list_stills

# Leaves room, in a file name's 255 bytes, for a tag and for the marks of work in progress.
LONGEST_STEM = 230


def digest(paths: list[Path]) -> str:
    """SHA-256 of one file, or of several files and their names."""
    total = hashlib.sha256()
    for path in paths:
        if len(paths) > 1:
            total.update(os.fsencode(path.name))
        # A file that cannot be read is reported by whoever decodes it.
        with suppress(OSError), path.open("rb") as file:
            hashlib.file_digest(file, lambda: total)
    return total.hexdigest()


def _on_disk(record: dict[str, Any]) -> bytes:
    return str(record.get("path", "")).encode("utf-8", "surrogateescape")


def _tag(path: str) -> str:
    return hashlib.sha256(os.fsencode(path)).hexdigest()[:8]


def stem_of(name: str) -> str:
    if name == "-":
        return "stdin"
    if is_url(name):
        stem = re.sub(r"[^A-Za-z0-9.]+", "-", public_name(name).partition("://")[2]).strip("-.")
        # Punctuation is lost in a stem, and a query's fields often differ in little else.
        if "?" in public_name(name) or len(stem) > LONGEST_STEM:
            return f"{stem[: LONGEST_STEM - 9]}-{_tag(public_name(name))}"
    else:
        path = Path(os.path.abspath(name))
        stem = path.name if os.path.isdir(path) else path.stem
    stem = os.fsdecode(os.fsencode(stem)[:LONGEST_STEM])
    return stem if stem.strip(".") else "input"


@dataclass(frozen=True)
class Identity:
    """An input. Its size and time answer quickly; its content decides when they cannot.

    `joined` has all the files of a recording that is in several, of which `name` is the first.
    """

    name: str
    joined: tuple[str, ...] = ()

    @cached_property
    def live(self) -> bool:
        return is_live(self.name)

    @cached_property
    def path(self) -> str:
        if self.name == "-" or is_url(self.name):
            return public_name(self.name)
        return os.path.realpath(self.name)

    @cached_property
    def _files(self) -> list[Path]:
        if self.joined:
            return list(map(Path, self.joined))
        return list_stills(Path(self.name)) if os.path.isdir(self.name) else [Path(self.name)]

    @cached_property
    def _stamp(self) -> dict[str, Any]:
        stats = [path.stat() for path in self._files if path.exists()]
        modified = max((stat.st_mtime_ns for stat in stats), default=0)
        each = [(stat.st_size, stat.st_mtime_ns) for stat in stats]
        listing = {"listing": _tag(repr((each, [path.name for path in self._files])))}
        stamp = {"bytes": sum(stat.st_size for stat in stats), "modified_ns": modified}
        return stamp | listing if len(self._files) > 1 else stamp

    @cached_property
    def _sha256(self) -> str:
        return digest(self._files)

    @cached_property
    def _where(self) -> dict[str, Any]:
        files = {"joined": list(map(os.path.realpath, self.joined))} if self.joined else {}
        return {"path": self.path, **files}

    def record(self) -> dict[str, Any]:
        """The report's account of the input."""
        if self.live:
            return {"path": self.path}
        return {**self._where, **self._stamp, "sha256": self._sha256}

    def same_content(self, record: dict[str, Any]) -> bool:
        if self.live or record.get("bytes") != self._stamp["bytes"]:
            return False
        # A result from an earlier release has no `listing`, which is then left out.
        now = with_text(self._where | self._stamp)
        untouched = all(record.get(key, now.get("listing")) == now[key] for key in now)
        return untouched or record.get("sha256") == self._sha256

    def folder(self, parent: Path, *, stem_is_shared: bool = False) -> Path:
        """`parent/stem`, or `parent/stem-tag` where the stem is another input's too.

        The tag comes from the input's path, and an input keeps the folder that it already has.
        """
        stem = stem_of(self.name) + "-joined" * bool(self.joined)
        plain, tagged = parent / stem, parent / f"{stem}-{_tag(self.path)}"
        owner = (read_report(plain) or {}).get("input")
        if not owner and is_url(self.name) and (recording := recording_owner(plain)) is not None:
            # An earlier release's mark names no camera. It goes to the one that its name spells.
            spelt = re.fullmatch(r"\w+://[^/]+(/[A-Za-z0-9.]+)*/?(\?.*)?", self.path)
            owner = {"path": recording or (self.path if spelt else "")}
        if owner and owner.get("path") == with_text(self.path):
            return plain
        if stem_is_shared or tagged.exists():
            return tagged
        moved = owner and not os.path.exists(_on_disk(owner)) and self.same_content(owner)
        return plain if not owner or moved else tagged
