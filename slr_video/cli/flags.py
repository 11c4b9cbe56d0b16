"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from slr_video.solver.settings import Method

PAPER = "The paper's parameters"


def option(help: str, panel: str | None = None, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, **more)


Output = Annotated[
    Path, option("Results go to DIR/<input stem>/.", None, "--output", "-o", metavar="DIR")
]
Overwrite = Annotated[bool, option("Replace this tool's earlier result.", None, "--overwrite")]
Json = Annotated[bool, option("Print one line of JSON per input to stdout.", None, "--json")]
Quiet = Annotated[bool, option("Print only errors, damage and the JSON.", None, "--quiet", "-q")]

SolverMethod = Annotated[Method, option("SLR-IMAT, or the paper's baseline.", PAPER)]
Alpha = Annotated[float, option("How fast the threshold falls: exp(-alpha k).", PAPER)]
Beta = Annotated[float, option("The first threshold, in largest singular values.", PAPER)]
MaxOuter = Annotated[int, option("The most thresholds to try (M1).", PAPER)]
MaxInner = Annotated[int, option("The most steps at one threshold (M2).", PAPER)]
Tolerance = Annotated[
    float, option("Stop at this relative error (epsilon); 0 is automatic.", PAPER)
]
