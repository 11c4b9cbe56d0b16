"""A second process that finds some of the masks.

Detection is many short calls, and two threads doing such work only pass Python's lock back and
forth. A mask does not depend on which process finds it. So a frame goes to the helper when it has
room, and if it is slow to start, or dies, the job does the work itself.
"""

import contextlib
import mmap
import os
import pickle
import select
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar

from slr_video.arrays import Array
from slr_video.jobs import helper_process
from slr_video.jobs.helper_process import SLOTS, Request, slots
from slr_video.media.source import Source
from slr_video.scene.backdrop import Backdrop
from slr_video.scene.separator import Separation

T = TypeVar("T")

# Frames that may wait for an earlier one's mask, and the memory that they may take.
BACKLOG = 2 * SLOTS
BACKLOG_BYTES = 64 * 2**20
# With fewer frames than this, the job is over before the helper has paid for its start.
FEWEST_FRAMES = 150
# Decoding a picture of this size keeps a core busy by itself.
DECODER_PIXELS = 600_000
ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    # Or glibc returns each frame's working memory to the system, which triples the time.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
}


def worth_a_helper(source: Source, pixels: int, cores: int) -> bool:
    """Whether a core is left for one, and the clip is known to be long enough."""
    busy = 1 + (pixels >= DECODER_PIXELS)
    return cores > busy and source.count(FEWEST_FRAMES) >= FEWEST_FRAMES


def _search_path() -> str:
    """This process's own. An empty entry means the current folder, which may since have changed."""
    home = Path(__file__).parents[2]
    return os.pathsep.join(str(entry or home) for entry in sys.path)


@dataclass
class _Waiting(Generic[T]):
    item: T
    separation: Separation
    with_helper: bool = False


class Helper:
    """Call `start` well before `share`, or not at all to work alone. `frames` is its work done."""

    def __init__(self) -> None:
        self.frames = 0
        self._process: subprocess.Popen[bytes] | None = None
        self._resources = contextlib.ExitStack()
        self._ready = False
        self._slots: list[tuple[Array, Array]] = []
        self._sent: deque[_Waiting] = deque()
        self._backdrop: Backdrop | None = None

    def start(self, small: Array) -> None:
        """Start the process, if the system allows, for working-size frames like `small`."""
        # A frozen or embedding program gives its own path here, and must not be started again.
        if not Path(sys.executable or "").name.lower().startswith("python"):
            return
        try:
            self._launch(small)
        except OSError:
            self.close()

    def _launch(self, small: Array) -> None:
        with tempfile.TemporaryFile() as file, contextlib.ExitStack() as theirs:
            # Written out in full, since a mapped hole on a full disk would crash the process.
            file.write(bytes(SLOTS * (small.nbytes + small[..., 0].size)))
            file.flush()
            self._slots = slots(mmap.mmap(file.fileno(), 0), small.shape, small.dtype)
            self._replies, replies = os.pipe()
            self._resources.callback(os.close, self._replies)
            theirs.callback(os.close, replies)
            arguments = map(str, (file.fileno(), replies, small.dtype, *small.shape))
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", helper_process.__name__, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=(file.fileno(), replies),
                env=os.environ | ENVIRONMENT | {"PYTHONPATH": _search_path()},
            )
        self._poll = select.poll()
        self._poll.register(self._replies, select.POLLIN)

    def share(self, items: Iterable[tuple[T, Separation]]) -> Iterator[tuple[T, Separation]]:
        """The same pairs in the same order, with their masks found."""
        line: deque[_Waiting[T]] = deque()
        for item, separation in items:
            line.append(_Waiting(item, separation))
            self._collect(wait=False)
            if not self._send(line[-1]):
                _ = separation.working_mask
            yield from self._leaving(line, min(BACKLOG, BACKLOG_BYTES // separation.frame.nbytes))
        yield from self._leaving(line, 0)

    def _leaving(self, line: deque[_Waiting[T]], most: int) -> Iterator[tuple[T, Separation]]:
        """Empty the line up to the first missing mask, and in any case down to `most` frames."""
        while line and (len(line) > most or not line[0].with_helper):
            while line[0].with_helper:
                self._collect(wait=True)
            first = line.popleft()
            yield first.item, first.separation

    def _send(self, waiting: _Waiting) -> bool:
        if not self._ready or len(self._sent) == SLOTS:
            return False
        assert self._process and self._process.stdin
        separation, slot = waiting.separation, (self.frames + len(self._sent)) % SLOTS
        self._slots[slot][0][:] = separation.steadied
        request = Request.of(separation, slot, self._backdrop)
        try:
            self._process.stdin.write(pickle.dumps(request, pickle.HIGHEST_PROTOCOL))
            self._process.stdin.flush()
        except OSError:
            self.close()
            return False
        self._backdrop, waiting.with_helper = separation.backdrop, True
        self._sent.append(waiting)
        return True

    def _collect(self, *, wait: bool) -> None:
        """The helper writes a byte when it is ready, and then one for each mask, in order."""
        if not self._process or not self._poll.poll(None if wait else 0):
            return
        if not (replies := os.read(self._replies, SLOTS)):
            self.close()
        elif not self._ready:
            self._ready = True
        else:
            for _ in replies:
                done, mask = self._sent.popleft(), self._slots[self.frames % SLOTS][1].copy()
                done.separation, done.with_helper = replace(done.separation, detected=mask), False
                self.frames += 1

    def close(self) -> None:
        """End the process. The masks that it still owed are found here, when they are read."""
        if self._process:
            with contextlib.suppress(OSError), self._process as process:
                process.kill()
        self._process, self._ready, self._slots = None, False, []
        self._resources.close()
        while self._sent:
            self._sent.popleft().with_helper = False
