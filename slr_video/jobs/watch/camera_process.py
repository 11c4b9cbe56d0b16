"""A camera's process. It reads its camera from standard input, and writes lines to its output.

The end of its input stops it, so it completes its events and ends with its parent, on any system.
"""

import json
import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from slr_video import process
from slr_video.jobs.watch.lines import new_line
from slr_video.options.watch import Camera

# Events that found the disk full are tried again once in this many seconds.
RETRY = 5.0


def serve() -> None:
    # Ctrl-C and a service's stop reach every process. The parent decides what comes of them.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    lines, writing = os.fdopen(os.dup(1), "w"), threading.Lock()
    os.dup2(2, 1)
    camera: Camera = pickle.load(sys.stdin.buffer)
    ended = threading.Event()

    def tell(type: str, **fields: Any) -> None:
        with writing, suppress(OSError):
            print(json.dumps(new_line(type, camera.name, **fields)), file=lines, flush=True)

    def listen() -> None:
        sys.stdin.buffer.read()
        ended.set()

    with process.loading():
        from slr_video.jobs.results.journal import OWN
        from slr_video.jobs.results.lock import Lock
        from slr_video.jobs.watch.archive import Archive
        from slr_video.jobs.watch.watcher import Watcher
        from slr_video.scene.labels.kinds import detector
    process.tune_for_frames()
    if camera.options.labels:
        # Now, so that the first visitor does not wait for it.
        detector(camera.options.label_model)
        process.release_freed_memory()
    folder = Path(camera.options.output, camera.name)
    # The process of a run that was killed may still be completing its events.
    (lock := Lock(folder / OWN / "camera.lock")).take()
    archive = Archive(folder, tell)
    watcher = Watcher(camera, archive, tell)

    def watch() -> None:
        try:
            watcher.run()
        except Exception as error:
            # Only its kind, since a library's message may quote the URL.
            tell("error", error=f"the analysis failed ({type(error).__name__})")
        ended.set()

    for target in (listen, watch):
        threading.Thread(target=target, daemon=True).start()
    while not ended.wait(RETRY):
        archive.retry()
    watcher.stop()
    archive.close()
    lock.release()
    os._exit(0)


if __name__ == "__main__":
    serve()
