"""slr-video deshadow"""

from pathlib import Path
from typing import Annotated

import typer

from slr_video.cli import display, flags, status
from slr_video.scene.settings import LIGHTING_RANK
from slr_video.solver.settings import SolverSettings


@flags.with_solver(f"Lighting components to keep. Fewer removes more; {LIGHTING_RANK} by default.")
def deshadow(
    solver: SolverSettings,
    folder: Annotated[
        Path, typer.Argument(help="Aligned photos of one subject, differently lit.", readable=False)
    ],
    output: flags.Output = Path("deshadowed"),
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> int:
    """Remove shadows and highlights from aligned photos."""
    from slr_video.jobs.deshadowing import deshadow_folder

    report = deshadow_folder(folder, output, solver, overwrite=overwrite)
    summary = {
        "photos": str(report["photos"]),
        "rank": str(report["rank"]),
        "brightness kept": f"{report['brightness_kept']:.1%}",
    }
    display.report(str(folder), report, summary, json=json, quiet=quiet)
    return status.DAMAGED if report["status"] == "damaged" else status.DONE
