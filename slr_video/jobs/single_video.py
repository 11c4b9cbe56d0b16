"""`-o FILE.mp4` and `-o -`: one video in place of a result folder."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from slr_video import stopping
from slr_video.errors import OutputError
from slr_video.jobs.results.flush import flush
from slr_video.jobs.results.report import Report
from slr_video.media.writing.containers import remux
from slr_video.options.destination import STANDARD_OUTPUT


@dataclass(frozen=True)
class SingleVideo:
    """The video is made in a result folder of its own, which is then thrown away."""

    path: Path
    overwrite: bool

    @property
    def is_piped(self) -> bool:
        return self.path == Path(STANDARD_OUTPUT)

    def check(self, inputs: tuple[str, ...]) -> None:
        if self.is_piped or not os.path.lexists(self.path):
            return
        existing = (name for name in inputs if os.path.exists(name) and self.path.exists())
        if any(map(self.path.samefile, existing)):
            raise OutputError(
                f"{self.path} is the input, which would be replaced; choose another -o"
            )
        if not self.overwrite:
            raise OutputError(f"{self.path} exists; --overwrite replaces it")

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        """Beside the file, so that the video gets its name in one step."""
        parent = None if self.is_piped else self.path.absolute().parent
        if parent:
            parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(".partial", ".slr-video-", parent) as folder:
            yield Path(folder)

    def deliver(self, report: Report, name: str) -> Report:
        """Move the file of this name out of the report's folder. A stream's is piped as made."""
        video = Path(report["output"], name)
        if self.is_piped and video.exists():
            with video.open("rb") as file, stopping.at_once():
                shutil.copyfileobj(file, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        elif not self.is_piped:
            if not video.exists():
                raise OutputError(f"there is no {self.path}: {report['warnings'][-1]}")
            if video.suffix != self.path.suffix.lower():
                video = remux(video, video.with_suffix(self.path.suffix.lower()))
                flush(video)
            # Another program may have made the file meanwhile.
            self.check(())
            video.replace(self.path)
            flush(self.path.absolute().parent)
        output = STANDARD_OUTPUT if self.is_piped else os.path.abspath(self.path)
        return report | {"output": output, "files": [self.path.name], "checksums": {}}
