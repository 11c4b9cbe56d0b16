"""A matrix file to its two parts."""

import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np

from slr_video.jobs.failures import blamed_on
from slr_video.jobs.results.identity import Identity
from slr_video.jobs.results.placement import claimed
from slr_video.jobs.results.report import Report, new_report
from slr_video.media.matrices import check_writable, read_matrix, write_matrices
from slr_video.solver.decompose import check_size, float_type, solve
from slr_video.solver.result import Progress
from slr_video.solver.settings import SolverSettings

UNCONVERGED = "no clear split into low rank and outliers was found; the parts are a best guess"


def decompose_file(
    path: Path,
    output: Path,
    settings: SolverSettings,
    *,
    variable: str | None = None,
    format: str | None = None,
    overwrite: bool = False,
    missing: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Report:
    """Write `low_rank` and `sparse` to `output/<stem>/`, by default in the input's format."""

    def check(own_format: str, shape: tuple[int, ...], dtype: np.dtype) -> None:
        check_writable(shape, float_type(dtype), format or own_format)
        check_size(shape, dtype, settings.method)

    with blamed_on(str(path)):
        Y, own_format = read_matrix(path, variable, check)
        identity = Identity(str(path))
        with claimed(identity, output, overwrite=overwrite) as folder:
            folder.check(identity.path, overwrite=overwrite)
            draft = folder.begin()
            started = time.perf_counter()
            observed = ~np.isnan(Y) if missing else None
            found = solve(Y, settings, observed, progress)
            seen = Y.size if observed is None else int(np.count_nonzero(observed))
            parts = {"low_rank": found.low_rank, "sparse": found.sparse}
            write_matrices(draft, parts, format or own_format)
            report = new_report(
                "decompose",
                input=identity.record() | {"shape": list(Y.shape), "variable": variable},
                options=asdict(settings) | {"missing": missing},
                rank=found.rank,
                iterations=found.iterations,
                converged=found.converged,
                outlier_share=int(np.count_nonzero(found.sparse)) / seen,
                missing_share=1 - seen / Y.size,
                noise=found.noise,
                warnings=[*found.warnings, *[UNCONVERGED] * (not found.converged)],
                timings={"total_seconds": round(time.perf_counter() - started, 3)},
            )
            folder.commit(report)
    return report
