"""A folder of aligned photos to the same photos without shadows and highlights."""

import math
import time
from dataclasses import asdict
from pathlib import Path

import cv2
import numpy as np

from slr_video.arrays import Array
from slr_video.errors import InputError
from slr_video.jobs.failures import blamed_on
from slr_video.jobs.results.identity import Identity
from slr_video.jobs.results.placement import claimed
from slr_video.jobs.results.report import Report, new_report
from slr_video.media.reading.images import converted
from slr_video.media.reading.source import DEFAULT_RATE, Findings, Reading
from slr_video.media.reading.stills import StillsFolder
from slr_video.media.writing.images import encode_image
from slr_video.outputs.rendering import drawing
from slr_video.scene.photos import Deshadowed, deshadow
from slr_video.scene.settings import FEWEST_FRAMES
from slr_video.solver.decompose import check_size
from slr_video.solver.settings import SolverSettings

# The sheet shows the photos that changed most, this many across and down.
SHEET_COLUMNS, SHEET_ROWS = 2, 4
THUMBNAIL = 192


def read_photos(path: Path, settings: SolverSettings, findings: Findings) -> dict[str, Array]:
    """The folder's photos of the usual size, by stem."""
    source = StillsFolder(path, Reading(DEFAULT_RATE, use_clocks=False))
    values = math.prod(source.shape) * (1 if source.format.grey else 3)
    check_size((len(source.paths), values), np.dtype(np.float32), settings.method)
    photos = {
        frame.name: converted(pixels, pixels.dtype, grey=source.format.grey)
        for frame in source.frames(findings)
        if (pixels := frame.fetch()) is not None
    }
    if len(photos) < FEWEST_FRAMES:
        raise InputError(f"too few photos: {len(photos)}, and at least {FEWEST_FRAMES} are needed")
    return photos


def deshadow_folder(
    path: Path, output: Path, settings: SolverSettings, *, overwrite: bool = False
) -> Report:
    """Write `clean/`, `removed/` and `sheet.png` to `output/<name>/`."""
    started, findings = time.perf_counter(), Findings()
    with blamed_on(str(path)):
        named = read_photos(path, settings, findings)
        photos = np.array(list(named.values()))
        identity = Identity(str(path))
        with claimed(identity, output, overwrite=overwrite) as folder:
            folder.check(identity.path, overwrite=overwrite)
            draft = folder.begin()
            result = deshadow(photos, settings)
            for part, pictures in (("clean", result.clean), ("removed", result.removed)):
                (draft / part).mkdir()
                for name, picture in zip(named, pictures, strict=True):
                    (draft / part / f"{name}.png").write_bytes(encode_image(picture))
            (draft / "sheet.png").write_bytes(encode_image(_sheet(photos, result)))
            found = result.decomposition
            unconverged = [] if found.converged else ["the solver did not converge"]
            report = new_report(
                "deshadow",
                input=identity.record(),
                options=asdict(settings),
                status="damaged" if findings.losses else "done",
                photos=len(photos),
                rank=found.rank,
                iterations=found.iterations,
                converged=found.converged,
                brightness_kept=float(result.clean.mean() / (photos.mean() or 1)),
                warnings=[*map(str, findings.losses), *findings.warnings, *unconverged],
                timings={"total_seconds": round(time.perf_counter() - started, 3)},
            )
            folder.commit(report)
    return report


def _sheet(photos: Array, result: Deshadowed) -> Array:
    scale = 1 if photos.dtype == np.uint8 else 255 / max(int(photos.max()), 1)
    changed = np.argsort([-float(picture.mean()) for picture in result.removed])
    pictures = [
        drawing.thumbnail(converted(shown, shown.dtype, grey=False), THUMBNAIL)
        for index in changed[: SHEET_COLUMNS * SHEET_ROWS]
        for stack in (photos, result.clean, result.removed)
        for shown in [cv2.convertScaleAbs(stack[index], alpha=scale)]
    ]
    headings = ["before", "after", "removed"] * SHEET_COLUMNS
    rows = [pictures[i : i + len(headings)] for i in range(0, len(pictures), len(headings))]
    return drawing.sheet(rows, headings)
