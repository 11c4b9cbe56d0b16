"""`--keep`: deleting the oldest clips and pictures, of those that the journals list."""

import heapq
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from slr_video.jobs.results import journal
from slr_video.jobs.results.journal import Record
from slr_video.options.watch import Keep


class Retention:
    """The limits hold for these cameras' folders together."""

    def __init__(self, keep: Keep, folders: list[Path]) -> None:
        self._keep, self._bytes = keep, 0
        # A heap of each file's event's end, its path and its size.
        self._files: list[tuple[float, str, int]] = []
        for folder in folders:
            for day in journal.days(folder):
                for record in journal.read(day):
                    self.add(folder, record)

    def add(self, folder: Path, record: Record) -> None:
        ended = datetime.fromisoformat(record["end_time"]).timestamp()
        for name, size in record.get("files", {}).items():
            if _is_as_written(folder / name, size):
                heapq.heappush(self._files, (ended, str(folder / name), size))
                self._bytes += size

    def enforce(self) -> bool:
        """Whether anything was deleted."""
        count, oldest_kept = len(self._files), time.time() - self._keep.seconds
        while self._files and (self._bytes > self._keep.bytes or self._files[0][0] < oldest_kept):
            _, path, size = heapq.heappop(self._files)
            self._bytes -= size
            if _is_as_written(Path(path), size):
                with suppress(OSError):
                    Path(path).unlink()
        return len(self._files) < count


def _is_as_written(path: Path, size: int) -> bool:
    """A file of another size has been edited or replaced, and is the user's."""
    try:
        return path.lstat().st_size == size
    except OSError:
        return False
