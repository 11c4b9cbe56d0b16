"""slr-video decompose"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from slr_video.cli import display, flags, status
from slr_video.cli.flags import option
from slr_video.solver.settings import SolverSettings


@flags.with_solver("A cap on the rank; found by itself otherwise.")
def decompose(
    solver: SolverSettings,
    matrix: Annotated[Path, typer.Argument(help="A .npy or .mat file.", readable=False)],
    output: flags.Output = Path("decomposed"),
    variable: Annotated[str | None, option("Which matrix of a .mat file.", metavar="NAME")] = None,
    format: Annotated[
        Literal["npy", "mat"] | None, option("Of the results; the input's by default.")
    ] = None,
    missing: Annotated[
        bool, option("Take NaN for missing entries, and fill them in.", None, "--missing")
    ] = False,
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> int:
    """Split a matrix into its low-rank and sparse parts."""
    from slr_video.jobs.decomposing import decompose_file

    with display.solver_bar(quiet=quiet) as progress:
        report = decompose_file(
            matrix,
            output,
            solver,
            variable=variable,
            format=format,
            overwrite=overwrite,
            missing=missing,
            progress=progress,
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
