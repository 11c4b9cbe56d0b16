"""Ctrl-C and SIGTERM."""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# A signal that comes at a bad moment is sent again after this many seconds.
RETRY = 0.01
# How often a waiting thread looks up, in seconds: a wait with no limit can sleep through a signal.
# So can `SimpleQueue.get`, which waits for ever if its timeout runs out while a signal is handled.
POLL = 0.05
_held: list[int] = []


def send(number: int) -> None:
    """Signal this process. Windows would end it at once, so there the signal is only simulated."""
    if os.name == "nt":
        _thread.interrupt_main(signal.Signals(number))
    else:
        os.kill(os.getpid(), number)


def hold() -> None:
    """Keep stop signals back until `interrupt_on` is called."""
    for number in STOP_SIGNALS:
        signal.signal(number, lambda number, _: _held.append(number))


@contextmanager
def on_first_stop(action: Callable[[], None]) -> Iterator[None]:
    """Answer the first stop signal with `action`, in place of the usual handlers."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = {number: signal.getsignal(number) for number in STOP_SIGNALS}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def handle(*_: object) -> None:
        restore()
        action()

    for number in STOP_SIGNALS:
        signal.signal(number, handle)
    try:
        yield
    finally:
        restore()


def interrupt_once(*_: object) -> None:
    """A handler that raises KeyboardInterrupt, and then leaves the clearing up undisturbed."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def interrupt_on(*numbers: int) -> None:
    """Answer these signals with `interrupt_once`, and see that its exception is not lost.

    A library that is being imported may swallow it, or report itself broken, so the signal waits
    for the import. OpenCV crashes if it comes while arguments are being converted, so it waits for
    any function that calls OpenCV too. If Python drops it, in a finaliser or a callback, the signal
    is sent again.
    """

    def hazards(frame: FrameType | None) -> int:
        count = 0
        while frame:
            code, frame = frame.f_code, frame.f_back
            count += code.co_filename.startswith("<frozen importlib") or code is dropped.__code__
        return count

    def send_again() -> None:
        threading.Timer(RETRY, send, (numbers[0],)).start()

    def handle(_: int, frame: FrameType | None) -> None:
        if hazards(frame) > from_the_start or (frame and "cv2" in frame.f_code.co_names):
            send_again()
        else:
            interrupt_once()

    def dropped(unraisable: "sys.UnraisableHookArgs") -> None:
        if unraisable.exc_type is KeyboardInterrupt:
            listen()
            send_again()
        else:
            sys.__unraisablehook__(unraisable)

    def listen() -> None:
        for number in numbers:
            signal.signal(number, handle)

    from_the_start = hazards(sys._getframe())
    sys.unraisablehook = dropped
    listen()
    if _held:
        interrupt_once()
