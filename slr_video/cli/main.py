"""The `slr-video` program, and the one place where errors become messages and statuses."""

import contextlib
import os
import re
import shlex
import sys
from typing import Annotated, NoReturn

import typer

from slr_video import process, stopping
from slr_video.cli import decompose, deshadow, display, evaluate, separate, status, watch
from slr_video.errors import OptionError, SlrVideoError
from slr_video.media.reading.addresses import public_name
from slr_video.memory import require_address_space
from slr_video.version import __version__

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
app.command(help=separate.HELP)(separate.separate)
app.command(help=watch.HELP)(watch.watch)
for command in (deshadow.deshadow, decompose.decompose, evaluate.evaluate):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"slr-video {__version__}")
        raise typer.Exit


@app.callback()
def program(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Split video into background and foreground, with SLR-IMAT robust PCA."""
    require_address_space()


def run(arguments: list[str]) -> int:
    """Run a command line and return its exit status."""
    try:
        stopping.check()
        _require_command(arguments)
        code = app(arguments or ["--help"], prog_name="slr-video", standalone_mode=False)
    except SlrVideoError as error:
        display.error(_without_passwords(str(error), arguments))
        return status.USAGE if isinstance(error, OptionError) else status.FAILED
    except (KeyboardInterrupt, typer.Abort):
        code = status.INTERRUPTED
    except typer.TyperException as error:
        display.error(f"{_without_passwords(error.format_message(), arguments)} See --help.")
        return status.USAGE
    except Exception as error:
        display.error(f"{type(error).__name__}: {error}")
        return status.FAILED
    if code == status.INTERRUPTED:
        display.say("interrupted")
    return int(code) if arguments else status.USAGE


def _require_command(arguments: list[str]) -> None:
    """A video in place of a command is the commonest slip."""
    first = arguments[0] if arguments else ""
    names = {command.callback.__name__ for command in app.registered_commands if command.callback}
    if first not in names and (os.path.exists(first) or re.search(r"^[^-].*[./]", first)):
        shown = shlex.quote(public_name(first))
        raise OptionError(f"a command comes first; try: slr-video separate {shown}")


def _without_passwords(message: str, arguments: list[str]) -> str:
    """A URL may have been given where a number, a flag or a file was due, and be quoted back."""
    for argument in arguments:
        for text in (argument, argument.partition("=")[2] if argument.startswith("-") else ""):
            for form in (repr(text)[1:-1], text) if public_name(text) != text else ():
                message = message.replace(form, public_name(text))
    return message


def _open_closed_streams() -> None:
    """A daemon may start the program without them, and a file would then take their place."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_RDWR), mode, closefd=False))


def main() -> NoReturn:
    _open_closed_streams()
    process.silence_libraries()
    code = run(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    # A thread blocked inside FFmpeg on a silent stream can crash a normal exit.
    os._exit(code)
