"""A worker process: it makes the calls that come on standard input, and answers on standard output.

The end of its input stops it, so it ends with its parent, on any system.
"""

import os
import pickle
import queue
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import IO, Any

from slr_video import process, stopping

# A pickled function with its arguments, and the memory of the arrays among them.
Call = tuple[bytes, list[pickle.PickleBuffer]]
# With this one, a model's arrays go down the pipe without being copied first.
PROTOCOL = 5


def request(pipe: IO[bytes], function: Callable[..., Any], arguments: tuple) -> None:
    """Pickled twice, so that the listener need import nothing, and always hears the end."""
    arrays: list[pickle.PickleBuffer] = []
    call = pickle.dumps((function, arguments), PROTOCOL, buffer_callback=arrays.append)
    pickle.dump((call, arrays), pipe, PROTOCOL)
    pipe.flush()


def _listen(requests: IO[bytes], calls: queue.SimpleQueue[Call | None]) -> None:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            calls.put(pickle.load(requests))
    stopping.request()
    calls.put(None)


def _answer(call: Call) -> tuple[bool, Any]:
    try:
        function, arguments = pickle.loads(call[0], buffers=call[1])
        return True, function(*arguments)
    except Exception as error:
        return False, error


def serve() -> None:
    # A terminal's Ctrl-C reaches every process; the parent decides what comes of it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, stopping.request)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    process.silence_libraries()
    calls: queue.SimpleQueue[Call | None] = queue.SimpleQueue()
    with suppress(KeyboardInterrupt, OSError):
        threading.Thread(target=_listen, args=(requests, calls), daemon=True).start()
        with process.loading():
            import_module("slr_video.jobs.analysis.pieces")
        while call := calls.get():
            pickle.dump(_answer(call), replies, PROTOCOL)
            replies.flush()
            del call  # or two models are held while the next call comes
    # Not before: a `with` that was cut short at its very edge ends when the exception is dropped.
    os._exit(0)


if __name__ == "__main__":
    serve()
