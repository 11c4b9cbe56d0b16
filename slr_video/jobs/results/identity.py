"""Recognising an input again, by its content."""

import hashlib
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from slr_video import stopping
from slr_video.media.names import with_text
from slr_video.media.reading.addresses import is_url, public_name
from slr_video.media.reading.inputs import is_live
from slr_video.media.reading.stills import list_stills

# The report's account of an input.
Record = dict[str, Any]

BLOCK = 2**18
# A file's last bytes are hashed by themselves: this many, or a quarter of the file.
TAIL = 2**16


def _blocks(path: Path, most: float = math.inf) -> Iterator[bytes]:
    # A file that cannot be read is reported by whoever decodes it.
    with suppress(OSError), path.open("rb") as file:
        while block := file.read(int(min(BLOCK, most))):
            stopping.check()
            most -= len(block)
            yield block


def digest(paths: list[Path], most: float = math.inf) -> str:
    """SHA-256 of one file, or of several files and their names, as far as `most` bytes reach."""
    total = hashlib.sha256()
    for path in paths:
        if len(paths) > 1:
            total.update(os.fsencode(path.name))
        for block in _blocks(path, most):
            total.update(block)
            most -= len(block)
    return total.hexdigest()


def _tail_digest(path: Path, end: int) -> str | None:
    """Of the bytes before `end`. None for padding, which any other file may have too."""
    length = min(TAIL, end // 4)
    with suppress(OSError), path.open("rb") as file:
        file.seek(end - length)
        tail = file.read(length)
        if len(set(tail)) > 16:
            return hashlib.sha256(tail).hexdigest()
    return None


def tag(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:8]


def on_disk(recorded: str) -> str:
    """A path from a report, as this system's functions take it."""
    return os.fsdecode(recorded.encode("utf-8", "surrogateescape"))


@dataclass(frozen=True)
class Identity:
    """An input. Its size and time answer quickly; its content decides when they cannot.

    `joined` has all the files of a recording that is in several, of which `name` is the first.
    """

    name: str
    joined: tuple[str, ...] = ()

    @classmethod
    def recorded_in(cls, record: Record) -> "Identity":
        """Whatever now lies where that input was."""
        return cls(on_disk(record.get("path", "")), tuple(map(on_disk, record.get("joined", ()))))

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
    def _stats(self) -> list[tuple[int, int]]:
        """Each file's size and time of change."""
        stats = [path.stat() for path in self._files if path.exists()]
        return [(stat.st_size, stat.st_mtime_ns) for stat in stats]

    @cached_property
    def size(self) -> int:
        return sum(size for size, _ in self._stats)

    @cached_property
    def _stamp(self) -> Record:
        modified = max((time for _, time in self._stats), default=0)
        stamp: Record = {"bytes": self.size, "modified_ns": modified}
        if len(self._files) > 1:
            stamp["listing"] = tag(repr((self._stats, [path.name for path in self._files])))
        return stamp

    @cached_property
    def sha256(self) -> str:
        return digest(self._files, self.size)

    @cached_property
    def _where(self) -> Record:
        files = {"joined": list(map(os.path.realpath, self.joined))} if self.joined else {}
        return {"path": self.path, **files}

    def record(self) -> Record:
        if self.live:
            return {"path": self.path}
        record = {**self._where, **self._stamp, "sha256": self.sha256}
        if self.joined:
            record["joined_sha256"] = [digest([path]) for path in self._files]
        elif len(self._files) == 1:
            record["tail_sha256"] = _tail_digest(self._files[0], self.size)
        return record

    def is_at(self, record: Record) -> bool:
        return bool(record.get("path") == with_text(self.path))

    def same_content(self, record: Record) -> bool:
        if self.live or record.get("bytes") != self.size:
            return False
        now = with_text(self._where | self._stamp)
        untouched = all(record.get(key) == now[key] for key in now)
        return untouched or record.get("sha256") == self.sha256

    def has_grown_from(self, record: Record) -> bool:
        """Whether it is that input with more after it: more bytes, more stills or more files."""
        earlier = record.get("bytes")
        if self.live or not isinstance(earlier, int) or not 0 < earlier < self.size:
            return False
        # A recorder fills in the header of a Matroska or AVI file as it finishes.
        if tail := record.get("tail_sha256"):
            return bool(_tail_digest(self._files[0], earlier) == tail)
        reached, total = [], 0
        for path, (size, _) in zip(self._files, self._stats, strict=False):
            if total < earlier:
                reached.append(path)
            total += size
        return record.get("sha256") == digest(reached, earlier)

    def holds(self, record: Record) -> bool:
        """Whether all that was read of that input is in this one."""
        return self.same_content(record) or self.has_grown_from(record)
