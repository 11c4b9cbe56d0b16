"""Progress bars for `separate`, redrawn on a timer so that a long step never looks stuck."""

import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slr_video.cli import display
from slr_video.options.units import spoken
from slr_video.outputs.context.recording import Progress, Step

# Seconds between two drawings of a bar.
TICK = 0.25
UNITS = {"cutting clips": "clip", "cropping": "crop", "writing highlights": "s"}
UNCOUNTED = "{desc} [{elapsed}]"
BATCH = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"


@contextmanager
def _redrawn(bar: Any, draw: Callable[[], None]) -> Iterator[None]:
    stop = threading.Event()

    def tick() -> None:
        while not stop.wait(TICK):
            draw()

    thread = threading.Thread(target=tick, daemon=True)
    with bar:
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


@contextmanager
def of_job(*, quiet: bool) -> Iterator[Progress | None]:
    """None where no bar would show, which spares importing tqdm."""
    if display.hidden(quiet):
        yield None
        return
    bar, latest = display.bar("frame", None, quiet=quiet), Step("opening")

    def tell(step: Step) -> None:
        nonlocal latest
        changed, latest = step.phase != latest.phase, step
        if changed:
            draw()

    def draw() -> None:
        with bar.get_lock():
            step = latest
            if step.phase != bar.desc:
                bar.desc, bar.unit, bar.total = step.phase, UNITS.get(step.phase, "frame"), None
                bar.reset()
            bar.n, bar.total = step.done, step.total and max(step.total, step.done)
            bar.bar_format = None if step.done else UNCOUNTED
            bar.refresh()

    bar.bar_format = UNCOUNTED
    with _redrawn(bar, draw):
        yield tell


@dataclass
class StepFile:
    """A worker's progress function. It leaves the share and the seconds done in a file."""

    path: Path
    written: float = 0.0

    def __call__(self, step: Step) -> None:
        if step.seconds and time.monotonic() > self.written + TICK:
            self.written = time.monotonic()
            with suppress(OSError):
                self.path.write_text(f"{min(step.done / (step.total or 1e99), 1)} {step.seconds}")


class BatchMeter:
    """Files count by their size, and one in progress by the share of it that is done."""

    def __init__(self, names: list[str], folder: Path | None) -> None:
        self._sizes, self._folder = {name: _size(Path(name)) for name in names}, folder
        self._names, self._left = names, set(names)
        self.tellers: dict[str, Progress] = {
            name: StepFile(folder / str(index)) for index, name in enumerate(names) if folder
        }
        self._bytes, self._seconds = 0, 0.0
        self.bar = display.bar("B", sum(self._sizes.values()), quiet=False)
        self.bar.bar_format = BATCH

    def finished(self, name: str, seconds: float) -> None:
        self._left.discard(name)
        self._bytes, self._seconds = self._bytes + self._sizes.get(name, 0), self._seconds + seconds
        if isinstance(teller := self.tellers.get(name), StepFile):
            with suppress(OSError):
                teller.path.unlink()

    def draw(self) -> None:
        done, seconds = float(self._bytes), self._seconds
        for path in self._folder.iterdir() if self._folder else ():
            with suppress(OSError, ValueError):
                share, own = map(float, path.read_text().split())
                if (name := self._names[int(path.name)]) in self._left:
                    done, seconds = done + share * self._sizes[name], seconds + own
        files = f"{len(self._names) - len(self._left)} of {len(self._names)} files"
        self.bar.n = min(max(done, self.bar.n), self.bar.total)
        self.bar.set_description_str(f"{spoken(seconds)} of footage, {files}")


def _size(path: Path) -> int:
    with suppress(OSError, ValueError):
        return sum(p.stat().st_size for p in (path.iterdir() if path.is_dir() else [path])) + 1
    return 1


@contextmanager
def of_batch(names: list[str], *, local: bool, quiet: bool) -> Iterator[BatchMeter | None]:
    """Workers that are not `local` cannot tell how far they are within a file."""
    if display.hidden(quiet):
        yield None
        return
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory())) if local else None
        meter = BatchMeter(names, folder)
        with _redrawn(meter.bar, meter.draw):
            yield meter
