"""Running `slr-video watch`, and footage for it."""

import json
import os
import signal
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from tests import clips
from tests.cameras import http_camera, send


def visit(path="visit.mp4", first=30, last=45, count=80, options=None, sound="aac", **more):
    """The block is in view from 3 s to 4.5 s. There is a key frame each second."""

    def add_sound(container, _):
        container.add_stream(sound, 8000, layout="mono")

    def fill(container):
        clips.mux_tone(container, container.streams.audio[0], count // 10, (first / 10, last / 10))

    more |= {"prepare": add_sound, "finish": fill} if sound else {}
    pictures = clips.frames(count, shown=lambda t: first <= t < last)
    options = {"g": "10", "sc_threshold": "0"} if options is None else options
    return clips.write_video(path, pictures, options=options, **more)


class Watch:
    def __init__(self, *arguments, **options):
        self.process, self.lines = clips.start("watch", *arguments, **options), []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for text in self.process.stdout:
            self.lines.append(json.loads(text) | {"read_at": time.time()})

    def of(self, type, camera=None):
        return [n for n in self.lines if n["type"] == type and camera in (None, n["camera"])]

    def wait(self, type, camera=None, count=1):
        clips.wait_for(lambda: len(self.of(type, camera)) >= count, 60)
        return self.of(type, camera)[count - 1]

    def end(self, how=signal.SIGTERM):
        if how:
            os.killpg(self.process.pid, how)
        status = self.process.wait(60)
        self._reader.join()
        self.errors = self.process.stderr.read().decode()
        return status


@contextmanager
def watching(*arguments, **options):
    watch = Watch(*arguments, **options)
    with watch.process:
        try:
            yield watch
        finally:
            with suppress(ProcessLookupError):
                os.killpg(watch.process.pid, signal.SIGKILL)


def watched_once(path, *arguments):
    """A file of a stated length is read to its end, as fast as it can be."""
    data = Path(path).read_bytes()
    with (
        http_camera(lambda handler: send(handler, data, len(data))) as port,
        watching(f"a=http://127.0.0.1:{port}/", *arguments) as watch,
    ):
        assert watch.end(how=None) == 0, watch.errors
    return watch
