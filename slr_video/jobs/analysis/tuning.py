"""The settings of the process under which frames are worked on."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import cv2
from threadpoolctl import ThreadpoolController

from slr_video.memory import keep_freed_memory

_libraries = cache(ThreadpoolController)


@contextmanager
def tuned() -> Iterator[None]:
    """One thread in each library: the pictures are small, and cores are filled by processes.

    Results then do not depend on the machine's size either.
    """
    keep_freed_memory()
    usual = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        with _libraries().limit(limits=1, user_api="blas"):
            yield
    finally:
        if usual != 1:
            cv2.setNumThreads(usual)
