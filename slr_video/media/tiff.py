"""The page directory of a TIFF file, which OpenCV reads but does not report on."""

import struct
from dataclasses import dataclass
from pathlib import Path

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
WIDTH_TAG, HEIGHT_TAG = 256, 257
SHORT_TYPE = 3


@dataclass(frozen=True)
class Pages:
    """The (width, height) of each page, and whether the chain of pages ends properly."""

    sizes: list[tuple[int, int]]
    whole: bool


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in SIGNATURES


def read_pages(path: Path, most: int | None = None) -> Pages:
    """Follow the chain of a TIFF or BigTIFF file, for `most` pages at the most."""
    sizes: list[tuple[int, int]] = []
    with path.open("rb") as file:
        head = file.read(4)
        order, big = "<" if head[:2] == b"II" else ">", b"+" in head
        count_type, pointer = ("Q", "Q") if big else ("H", "I")

        def read(layout: str) -> tuple:
            return struct.unpack(order + layout, file.read(struct.calcsize(order + layout)))

        seen = set()
        try:
            file.seek(8 if big else 4)
            while (offset := read(pointer)[0]) and len(sizes) != most:
                if offset in seen:
                    return Pages(sizes, False)
                seen.add(offset)
                file.seek(offset)
                tags = {}
                for _ in range(read(count_type)[0]):
                    tag, kind, _, value = read(f"HH{pointer}{8 if big else 4}s")
                    tags[tag] = struct.unpack_from(order + "IH"[kind == SHORT_TYPE], value)[0]
                sizes.append((tags[WIDTH_TAG], tags[HEIGHT_TAG]))
        except (struct.error, KeyError, OSError, ValueError):
            return Pages(sizes, False)
    return Pages(sizes, True)
