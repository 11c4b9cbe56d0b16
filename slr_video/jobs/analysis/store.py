"""`analysis.zip`: each frame's detections, from which objects and events can be found again.

It holds `analysis.json`, and a NumPy `.npz` file, with no pickles, for each run of frames.
"""

import io
import json
import zipfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from slr_video.jobs.analysis.stats import RunStats
from slr_video.jobs.results.flush import flush
from slr_video.media.reading.source import Findings, Loss
from slr_video.options.separate import names_in
from slr_video.scene.camera.levels import Levels
from slr_video.scene.objects.detections import NO_BLOBS, FrameDetections
from slr_video.scene.weights import weights_digest
from slr_video.version import __version__

FORMAT_VERSION = 3
SUMMARY = "analysis.json"


class DamagedAnalysis(Exception):
    """The file is not as it was written."""


def analysis_key(report: dict[str, Any], **more: Any) -> dict[str, Any]:
    """All that an analysis depends on. It serves any run that has the same key."""
    options = {name: report["options"][name] for name in (*names_in("analysis"), "fps_given")}
    weights = weights_digest() if options["detector"] == "network" else None
    made_by = {"version": __version__, "weights": weights}
    return {
        "format": FORMAT_VERSION,
        "input": report["input"]["sha256"],
        **made_by,
        **options,
        **more,
    }


def findings_from(state: dict[str, Any]) -> Findings:
    return Findings(
        [Loss(**loss) for loss in state["losses"]], state["warnings"], state["frames_lost"]
    )


@dataclass(eq=False)
class Summary:
    """What the analysis found beside detections. `starts` are those of a joined input's files."""

    stats: RunStats = field(default_factory=RunStats)
    findings: Findings = field(default_factory=Findings)
    display: Levels = field(default_factory=Levels)
    starts: list[tuple[int, float]] = field(default_factory=list)


def pack(frames: list[FrameDetections]) -> bytes:
    moving = [(i, frame.step) for i, frame in enumerate(frames) if frame.step is not None]
    arrays: dict[str, Any] = {
        "position_steps": np.diff([frame.position for frame in frames], prepend=0).astype(np.int64),
        "seconds": np.array([frame.seconds for frame in frames], np.float64),
        "blob_counts": np.array([len(frame.blobs) for frame in frames], np.int32),
        # By columns, which compress better.
        "blobs": np.ascontiguousarray(np.vstack([NO_BLOBS, *(f.blobs for f in frames)]).T),
        "mask_sizes": np.array([len(frame.packed_mask) for frame in frames], np.int32),
        "masks": np.frombuffer(b"".join(frame.packed_mask for frame in frames), np.uint8),
        "blocked": np.array([frame.blocked for frame in frames], np.uint8),
        "moving": np.array([index for index, _ in moving], np.int32),
        "steps": np.array([step for _, step in moving], np.float64).reshape(-1, 3, 3),
    }
    np.savez_compressed(file := io.BytesIO(), allow_pickle=False, **arrays)
    return file.getvalue()


def unpack(data: bytes) -> Iterator[FrameDetections]:
    with np.load(io.BytesIO(data)) as file:
        arrays = dict(file)
    blobs, masks = arrays["blobs"].T, io.BytesIO(arrays["masks"].tobytes())
    steps, used = dict(zip(arrays["moving"].tolist(), arrays["steps"], strict=True)), 0
    columns = (
        arrays[name].tolist() for name in ("seconds", "blob_counts", "mask_sizes", "blocked")
    )
    rows = zip(arrays["position_steps"].cumsum().tolist(), *columns, strict=True)
    for index, (position, seconds, count, size, blocked) in enumerate(rows):
        own, used = blobs[used : used + count], used + count
        yield FrameDetections(
            position, seconds, own, masks.read(size), steps.get(index), bool(blocked)
        )


class AnalysisWriter:
    """The file has no dates in it, so the same analysis gives the same bytes."""

    def __init__(self, draft: Path) -> None:
        self._draft, self._file = draft, zipfile.ZipFile(draft, "w")

    def add(self, packed: bytes) -> None:
        self._file.writestr(zipfile.ZipInfo(f"{len(self._file.filelist):06d}.npz"), packed)

    def finish(self, key: dict[str, Any], summary: Summary, path: Path) -> None:
        contents = {"key": key, "stats": summary.stats.state(), "starts": summary.starts}
        contents |= {"findings": asdict(summary.findings), "display": asdict(summary.display)}
        self._file.writestr(zipfile.ZipInfo(SUMMARY), json.dumps(contents), zipfile.ZIP_DEFLATED)
        self._file.close()
        flush(self._draft)
        self._draft.replace(path)

    def close(self) -> None:
        self._file.close()


def read_summary(path: Path, key: dict[str, Any]) -> Summary | None:
    """None if there is no analysis, or one with another key. Every checksum is tested."""
    try:
        with zipfile.ZipFile(path) as file:
            contents = json.loads(file.read(SUMMARY))
            if contents["key"] != key:
                return None
            names = [f"{index:06d}.npz" for index in range(len(file.filelist) - 1)]
            if file.namelist() != [*names, SUMMARY] or file.testzip():
                raise DamagedAnalysis
        return Summary(
            RunStats.restored(contents["stats"]),
            findings_from(contents["findings"]),
            Levels(**contents["display"]),
            [(frames, seconds) for frames, seconds in contents["starts"]],
        )
    except FileNotFoundError:
        return None
    except Exception as error:
        # One wrong byte can name another method of compression, each with errors of its own.
        raise DamagedAnalysis from error


def read_detections(path: Path) -> Iterator[FrameDetections]:
    with zipfile.ZipFile(path) as file:
        for name in file.namelist()[:-1]:
            yield from unpack(file.read(name))
