"""Ctrl-C and SIGTERM in the program's own processes: a flag that is checked between frames.

An exception from a signal handler can strike anywhere. An import swallows it, a finaliser drops
it, and OpenCV crashes. A program that calls the library keeps its own handlers.
"""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# How often a waiting thread looks at the flag, in seconds.
POLL = 0.05

_requested = False
_answer_once: Callable[[], None] | None = None


def listen() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, request)


def request(*_: object) -> None:
    global _requested, _answer_once
    answer, _answer_once = _answer_once, None
    if answer:
        answer()
    else:
        _requested = True


def request_first() -> None:
    """Only the better way to end, if there is one that has not been taken yet."""
    if _answer_once:
        request()


def check() -> None:
    if _requested:
        raise KeyboardInterrupt


@contextmanager
def first_request_calls(answer: Callable[[], None]) -> Iterator[None]:
    """For work that has a better way to end. A second request stops it as usual."""
    global _answer_once
    _answer_once = answer
    try:
        check()
        yield
    finally:
        _answer_once = None


@contextmanager
def at_once() -> Iterator[None]:
    """For a plain read or write that may block for ever, and so cannot look at the flag."""

    def interrupt() -> None:
        raise KeyboardInterrupt

    with first_request_calls(interrupt):
        yield
