"""slr-video separate"""

import os
import sys
from inspect import Parameter, Signature
from typing import Annotated, Any, get_origin, get_type_hints

import typer

from slr_video import process
from slr_video.cli.flags import option
from slr_video.errors import OptionError
from slr_video.options.config import read_config
from slr_video.options.declaration import flag_of
from slr_video.options.destination import STANDARD_OUTPUT, names_a_video
from slr_video.options.separate import OPTIONS, Options
from slr_video.outputs.table import OUTPUTS, outputs_for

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
    # Typer gives a list, or None, for a flag that can be repeated.
    values: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in given.items()
        if value is not None
    }
    values["write"] = outputs_for(values["output"], values.get("write") or None, values["format"])
    options = Options(**values)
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
        context.default_map = {
            key: value if isinstance(value, list | bool) else str(value)
            for key, value in read_config(path).items()
        }


def _parameter(name: str, kind: Any) -> Parameter:
    """An option as Typer reads it from a function's signature."""
    declared, default = OPTIONS[name], getattr(Options, name)
    if get_origin(kind) is tuple:
        kind, default = list[str] | None, None
    flags = filter(None, (flag_of(name), declared.short))
    more = {"is_eager": True, "callback": _configure} if name == "config" else {}
    described = option(declared.help, declared.panel, *flags, metavar=declared.metavar, **more)
    annotation: Any = Annotated[kind, described]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _declare_flags() -> None:
    inputs = Annotated[list[str] | None, typer.Argument(help=INPUTS, metavar="INPUT...")]
    parameters = [Parameter("inputs", Parameter.KEYWORD_ONLY, default=None, annotation=inputs)]
    parameters += [_parameter(name, kind) for name, kind in get_type_hints(Options).items()]
    vars(separate)["__signature__"] = Signature(parameters)
    separate.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}


_declare_flags()
