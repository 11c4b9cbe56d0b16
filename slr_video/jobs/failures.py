"""Turning what goes wrong with one input into an error that names it and the cause."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import cv2

from slr_video.errors import InputError, OptionError, OutputError, SlrVideoError


@contextmanager
def blamed_on(name: str) -> Iterator[None]:
    try:
        yield
    except OptionError:
        raise
    except SlrVideoError as error:
        raise type(error)(f"{name}: {error}") from error
    except MemoryError as error:
        raise InputError(f"{name}: there is not enough memory") from error
    except cv2.error as error:
        if error.code != cv2.Error.StsNoMem:
            raise
        raise InputError(f"{name}: there is not enough memory") from error
    except OSError as error:
        cause = error.strerror or str(error)
        cause = cause[:1].lower() + cause[1:]
        file = (
            os.fsdecode(error.filename) if isinstance(error.filename, str | os.PathLike) else None
        )
        if file is not None and os.path.abspath(file) == os.path.abspath(name):
            raise InputError(f"{name}: {cause}") from error
        raise OutputError(f"{name}: cannot write its results: {cause}") from error
