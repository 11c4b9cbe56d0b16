"""slr-video separate"""

import os
import sys
from typing import Any

import typer

from slr_video import process
from slr_video.cli import declared
from slr_video.errors import OptionError
from slr_video.options.config import read_config
from slr_video.options.destination import STANDARD_OUTPUT, names_a_video
from slr_video.options.separate import OPTIONS, Options
from slr_video.outputs.table import OUTPUTS, outputs_for, with_labels_shown

INPUTS = "Videos, folders of videos or stills, TIFF stacks; a stream URL; - for a pipe."
HELP = """Find what moves in video, and split it into background, foreground and masks.

\b
Examples:
  slr-video separate input.mp4
  slr-video separate input.mp4 --backdrop green -o green.mp4
  slr-video separate night/ --write events,review
  slr-video separate input.mp4 --write masks --roi 0,200,640,280

\b
The names of --write:
""" + "\n".join(f"  {name:<13}{output.description}" for name, output in OUTPUTS.items())


def separate(inputs: list[str] | None, **given: Any) -> int:
    """Split video into background, foreground and masks."""
    values = declared.as_values(given)
    values["write"] = outputs_for(values["output"], values.get("write") or None, values["format"])
    options = with_labels_shown(Options(**values))
    is_piped = options.output == STANDARD_OUTPUT and names_a_video(options.output)
    if is_piped and (options.json or sys.stdout.isatty()):
        raise OptionError(
            "-o - writes a video to standard output, so it needs a pipe, and no --json"
        )
    # Jobs use one BLAS thread, and any others would spin for a tenth of a second as they start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with process.loading():
        from slr_video.cli import running
    process.tune_for_frames()

    names = running.gather(inputs or [], options)
    return running.show(running.run(names, options), options)


def _configure(context: typer.Context, path: str | None) -> None:
    if path is not None:
        context.default_map = declared.as_defaults(read_config(path))


def _declare_flags() -> None:
    inputs = typer.Argument(help=INPUTS, metavar="INPUT...")
    parameters = [declared.parameter("inputs", list[str] | None, None, inputs)]
    for name in OPTIONS:
        more = {"is_eager": True, "callback": _configure} if name == "config" else {}
        parameters.append(declared.declared_parameter(name, **more))
    declared.set_parameters(separate, parameters)


_declare_flags()
