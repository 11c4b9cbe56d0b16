"""A worker process: it makes the calls that come on standard input, and answers on standard output.

The end of its input interrupts it, so it stops with its parent, on any system.
"""

import os
import pickle
import queue
import signal
import threading
from contextlib import suppress
from typing import Any, BinaryIO

from slr_video.jobs.batch.signals import interrupt_on, send
from slr_video.media import chatter


def prepare_process() -> None:
    """For a process that is the program's own, before it loads its libraries."""
    chatter.catch()


def _listen(requests: BinaryIO, calls: queue.SimpleQueue[bytes]) -> None:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            calls.put(pickle.load(requests))
    send(signal.SIGTERM)
    calls.put(b"")


def _answer(call: bytes) -> tuple[bool, Any]:
    try:
        function, arguments = pickle.loads(call)
        return True, function(*arguments)
    except Exception as error:
        return False, error


def serve() -> None:
    # A terminal's Ctrl-C reaches every process; the parent decides what comes of it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    prepare_process()
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    with suppress(KeyboardInterrupt, OSError):
        interrupt_on(signal.SIGTERM)
        threading.Thread(target=_listen, args=(requests, calls), daemon=True).start()
        while call := calls.get():
            replies.write(pickle.dumps(_answer(call)))
            replies.flush()
    # Not before: a `with` that was cut short at its very edge ends when the exception is dropped.
    os._exit(0)


if __name__ == "__main__":
    serve()
