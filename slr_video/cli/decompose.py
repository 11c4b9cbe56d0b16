"""slr-video decompose"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from slr_video.cli import display, flags, status
from slr_video.cli.flags import option
from slr_video.solver.settings import SolverSettings


def decompose(
    matrix: Annotated[Path, typer.Argument(help="A .npy or .mat file.", readable=False)],
    output: flags.Output = Path("decomposed"),
    variable: Annotated[str | None, option("Which matrix of a .mat file.", metavar="NAME")] = None,
    format: Annotated[
        Literal["npy", "mat"] | None, option("Of the results; the input's by default.")
    ] = None,
    max_rank: Annotated[int | None, option("A cap on the rank; found by itself otherwise.")] = None,
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
    quiet: flags.Quiet = False,
    method: flags.SolverMethod = SolverSettings.method,
    alpha: flags.Alpha = SolverSettings.alpha,
    beta: flags.Beta = SolverSettings.beta,
    max_outer: flags.MaxOuter = SolverSettings.max_outer,
    max_inner: flags.MaxInner = SolverSettings.max_inner,
    tolerance: flags.Tolerance = SolverSettings.tolerance,
) -> int:
    """Split a matrix into its low-rank and sparse parts."""
    settings = SolverSettings(method, max_rank, alpha, beta, max_outer, max_inner, tolerance)
    from slr_video.jobs.decomposing import decompose_file

    report = decompose_file(
        matrix, output, settings, variable=variable, format=format, overwrite=overwrite
    )
    summary = {
        "rank": str(report["rank"]),
        "outliers": f"{report['outlier_share']:.1%}",
        "noise": f"{report['noise']:.2g}",
        "iterations": str(report["iterations"]),
        "converged": "yes" if report["converged"] else "no",
    }
    display.report(str(matrix), report, summary, json=json, quiet=quiet)
    return status.DONE
