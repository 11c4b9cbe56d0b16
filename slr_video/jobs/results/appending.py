"""Files that grow by whole lines, through kills, power cuts and full disks."""

import os
from pathlib import Path

from slr_video.jobs.results.flush import flush

# A line that was being written lies within this many bytes of the end.
TAIL = 2**16


def append_once(path: Path, line: str, heading: str = "") -> None:
    """Add a line, unless a try that was cut short has done so. A new file gets the `heading`."""
    data = line.encode()
    with path.open("a+b", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - TAIL, 0))
        tail = file.read()
        if b"\n" + data in b"\n" + tail:
            return
        unfinished = tail.rpartition(b"\n")[2]
        # A power cut can leave zeros in place of the last bytes.
        written = unfinished.rstrip(b"\0")
        if data.startswith(written) or heading.encode().startswith(written):
            size = file.truncate(size - len(unfinished))
        else:
            data = b"\n" + data
        if not size:
            data = heading.encode() + data
        try:
            while data:
                data = data[file.write(data) :]
        except OSError:
            file.truncate(size)
            raise
    flush(path)


def replace_whole(path: Path, data: bytes, *, durable: bool = True) -> None:
    """The file has its old content or the new. If `durable`, that holds after a power cut too."""
    draft = path.with_name(f".{path.name}.partial")
    try:
        draft.write_bytes(data)
        if durable:
            flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
