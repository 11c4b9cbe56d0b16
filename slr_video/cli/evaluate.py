"""slr-video evaluate"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from slr_video.cli import display, flags, status


def evaluate(
    masks: Annotated[
        Path, typer.Argument(help="A folder of numbered masks, or a result folder.", readable=False)
    ],
    truth: Annotated[
        Path,
        typer.Argument(help="A folder of masks with CDnet's labels, or its clip.", readable=False),
    ],
    json: flags.Json = False,
) -> int:
    """Score masks against labelled truth: precision, recall and F-measure."""
    from slr_video.jobs import evaluation

    score = evaluation.evaluate(masks, truth)
    ratios = {"precision": score.precision, "recall": score.recall, "f_measure": score.f_measure}
    if json:
        display.json_line(ratios | asdict(score))
    else:
        cells = ["-" if value is None else f"{value:.4f}" for value in ratios.values()]
        headings = ["frames", "precision", "recall", "F-measure"]
        display.table(headings, [[str(score.frames), *cells]], to_stdout=True)
    return status.DONE
