"""slr-video deshadow"""

from pathlib import Path
from typing import Annotated

import typer

from slr_video.cli import display, flags, status
from slr_video.cli.flags import option
from slr_video.scene.settings import LIGHTING_RANK
from slr_video.solver.settings import SolverSettings


def deshadow(
    folder: Annotated[
        Path, typer.Argument(help="Aligned photos of one subject, differently lit.", readable=False)
    ],
    output: flags.Output = Path("deshadowed"),
    max_rank: Annotated[
        int | None,
        option(f"Lighting components to keep. Fewer removes more; {LIGHTING_RANK} by default."),
    ] = None,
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
    """Remove shadows and highlights from aligned photos."""
    settings = SolverSettings(method, max_rank, alpha, beta, max_outer, max_inner, tolerance)
    from slr_video.jobs.deshadowing import deshadow_folder

    report = deshadow_folder(folder, output, settings, overwrite=overwrite)
    summary = {
        "photos": str(report["photos"]),
        "rank": str(report["rank"]),
        "brightness kept": f"{report['brightness_kept']:.1%}",
    }
    display.report(str(folder), report, summary, json=json, quiet=quiet)
    return status.DAMAGED if report["status"] == "damaged" else status.DONE
