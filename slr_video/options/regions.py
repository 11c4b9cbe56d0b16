"""Regions as Python callers give them, turned into the texts that the command takes."""

import os
from collections.abc import Iterable, Mapping, Sequence

# A mask image, "x,y,width,height", "x,y,x,y,x,y...", or those numbers.
Region = str | os.PathLike[str] | Sequence[int]


def as_zones(given: str | Iterable[str] | Mapping[str, Region]) -> tuple[str, ...]:
    if isinstance(given, Mapping):
        return tuple(
            f"{name}={text}" for name, region in given.items() for text in as_regions(region)
        )
    return as_texts(given)


def as_texts(given: str | Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def as_regions(given: Region | Iterable[Region]) -> tuple[str, ...]:
    if isinstance(given, str | os.PathLike):
        return (os.fspath(given),)
    items = list(given)
    if items and not any(isinstance(item, Iterable | os.PathLike) for item in items):
        return (",".join(map(str, items)),)
    return tuple(text for item in items for text in as_regions(item))  # type: ignore[arg-type]
