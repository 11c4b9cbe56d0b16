"""A matrix file to its two parts."""

import time
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

from slr_video.jobs.failures import blamed_on
from slr_video.jobs.folder import ResultFolder
from slr_video.jobs.identity import Identity
from slr_video.jobs.report import Report, new_report
from slr_video.media.matrices import read_matrix, write_matrices
from slr_video.solver.decompose import check_size, solve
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
) -> Report:
    """Write `low_rank` and `sparse` to `output/<stem>/`, by default in the input's format."""
    with blamed_on(str(path)):
        Y, own_format = read_matrix(path, variable, partial(check_size, method=settings.method))
        identity = Identity(str(path))
        folder = ResultFolder(identity.folder(output))
        with folder.held():
            draft = folder.begin(identity.path, overwrite=overwrite)
            started = time.perf_counter()
            found = solve(Y, settings)
            parts = {"low_rank": found.low_rank, "sparse": found.sparse}
            write_matrices(draft, parts, format or own_format)
            report = new_report(
                "decompose",
                input=identity.record() | {"shape": list(Y.shape), "variable": variable},
                options=asdict(settings),
                rank=found.rank,
                iterations=found.iterations,
                converged=found.converged,
                outlier_share=int(np.count_nonzero(found.sparse)) / Y.size,
                noise=found.noise,
                warnings=[] if found.converged else [UNCONVERGED],
                timings={"total_seconds": round(time.perf_counter() - started, 3)},
            )
            folder.commit(report)
    return report
