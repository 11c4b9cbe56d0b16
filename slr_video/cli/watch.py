"""slr-video watch"""

import os
from contextlib import suppress
from inspect import Parameter
from typing import Any

import typer

from slr_video import process, stopping
from slr_video.cli import declared, display, status
from slr_video.cli.flags import option
from slr_video.jobs.results.report import as_json
from slr_video.media.reading.addresses import PASSWORD_VARIABLE
from slr_video.options.separate import Options
from slr_video.options.watch import (
    DEFAULT_OUTPUT,
    SHARED,
    cameras_of,
    parse_keep,
    read_watch_config,
)

HELP = """Watch cameras, and keep a row, a picture and a clip of each event.

\b
Examples:
  slr-video watch porch=rtsp://admin@192.168.1.20/live -o cameras
  slr-video watch --config cameras.toml --keep 7d --on-event ./notify.sh

It prints a line of JSON as an event starts and ends, and as a camera goes and returns.
"""


def watch(
    context: typer.Context,
    cameras: list[str] | None,
    keep: str | None,
    on_event: str | None,
    **given: Any,
) -> int:
    options = Options(**declared.as_values(given))
    watched = cameras_of(cameras or [], context.meta.get("cameras", {}), options)
    limits = None if keep is None else parse_keep(keep)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with process.loading():
        from slr_video.jobs.watch import supervisor
        from slr_video.jobs.watch.hook import Hook

    secret = {PASSWORD_VARIABLE, *filter(None, (camera.password_env for camera in watched))}
    hook = Hook(on_event, secret, lambda text: _say(f"warning: {text}")) if on_event else None

    def tell(line: dict[str, Any]) -> None:
        if hook:
            hook.send(as_json(line))
        _print(line, quiet=options.quiet)

    is_well = supervisor.watch(watched, limits, tell)
    if hook:
        hook.close()
    return status.DONE if is_well else status.FAILED


def _print(line: dict[str, Any], *, quiet: bool) -> None:
    """A log on a full disk does not end the watch. A reader that has gone does."""
    try:
        display.json_line(line)
    except BrokenPipeError:
        stopping.request_first()
    except OSError:
        pass
    about = f"{line['camera']}: " if line["camera"] else ""
    if line["type"] == "error":
        _say(f"error: {about}{line['error']}")
    elif line["type"] == "stopped" and line["error"]:
        _say(f"error: {about}{line['error']}; it is not tried again")
    elif line["type"] == "offline" and not quiet:
        _say(f"warning: {about}{line['error']}; trying again")
    elif line["type"] == "slow" and not quiet:
        _say(
            f"warning: {about}it cannot keep up, and analyses {line['analysed_share']:.0%} of the "
            "frames; use the camera's smaller stream"
        )


def _say(text: str) -> None:
    with suppress(OSError):
        display.say(text)


def _configure(context: typer.Context, path: str | None) -> None:
    if path is not None:
        values = read_watch_config(path)
        context.meta["cameras"] = values.pop("cameras")
        context.default_map = declared.as_defaults(values)


def _declare_flags() -> None:
    cameras = typer.Argument(help="Each camera's name and address.", metavar="NAME=URL...")
    output = option("Events go to DIR/NAME/.", None, "--output", "-o", metavar="DIR")
    keep = option("Delete older clips and pictures: 7d, 12h, 50GB.", metavar="AGE|SIZE")
    on_event = option("Run this for each line, which it gets on stdin.", metavar="COMMAND")
    context = Parameter("context", Parameter.KEYWORD_ONLY, annotation=typer.Context)
    declared.set_parameters(
        watch,
        [
            context,
            declared.parameter("cameras", list[str] | None, None, cameras),
            declared.parameter("output", str, DEFAULT_OUTPUT, output),
            declared.parameter("keep", str | None, None, keep),
            declared.parameter("on_event", str | None, None, on_event),
            declared.declared_parameter("config", is_eager=True, callback=_configure),
            *(declared.declared_parameter(name) for name in SHARED if name != "output"),
        ],
    )


_declare_flags()
