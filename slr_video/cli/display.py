"""All that is printed. Messages go to stderr, and only what a script asked for to stdout."""

import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from slr_video.jobs.results.report import as_json, shown

# Decimal digits in float64.
DIGITS = 15


def printable(text: str) -> str:
    """A file name may hold line breaks, escape codes or bytes that are no text: escape them."""
    text = shown(text)
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(text: str) -> None:
    from tqdm import tqdm

    tqdm.write(printable(text), file=sys.stderr)


def error(text: str) -> None:
    say(f"error: {text}")


def warnings(name: str, texts: Iterable[str]) -> None:
    for text in texts:
        say(f"warning: {name}: {text}")


def json_line(value: dict[str, Any]) -> None:
    print(as_json(value), flush=True)


def table(headings: list[str], rows: list[list[str]], *, to_stdout: bool = False) -> None:
    """With colour and folding on a terminal; in a log, plain and one line to a row."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    file = sys.stdout if to_stdout else sys.stderr
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        grid.add_column(heading, overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    on_terminal = file.isatty()
    Console(file=file, force_terminal=on_terminal, width=None if on_terminal else 10_000).print(
        grid
    )


def bar(unit: str, total: int | None, *, quiet: bool, label: str = "") -> Any:
    """A progress bar with rate and time left, shown only on a terminal."""
    from tqdm import tqdm

    options: dict[str, Any] = {"leave": False, "disable": hidden(quiet)}
    with suppress(OSError, ValueError):
        # A container's terminal may report no size, and tqdm would then draw nothing.
        if not all(os.get_terminal_size(sys.stderr.fileno())):
            options |= {"ncols": 79, "nrows": 24}
    return tqdm(desc=printable(label), total=total, unit=unit, **options)


def hidden(quiet: bool) -> bool:
    return quiet or not sys.stderr.isatty()


@contextmanager
def solver_bar(*, quiet: bool) -> Iterator[Callable[[Any], None]]:
    """The solver's progress function. The bar counts digits of the misfit; noise ends it early."""
    with bar("digit", DIGITS, quiet=quiet, label="solving") as meter:

        def progress(now: Any) -> None:
            digits = min(round(-math.log10(max(now.misfit, 10.0**-DIGITS))), DIGITS)
            meter.update(max(digits - meter.n, 0))
            meter.set_postfix_str(
                f"step {now.iterations}, rank {now.rank}, misfit {now.misfit:.1e}"
            )

        yield progress


def report(
    name: str, contents: dict[str, Any], summary: dict[str, str], *, json: bool, quiet: bool
) -> None:
    """The closing words of a command that has one input."""
    if json:
        json_line({key: value for key, value in contents.items() if key != "files"})
    if not quiet or contents.get("status") == "damaged":
        warnings(name, contents["warnings"])
    if not quiet:
        table([*summary, "results"], [[*summary.values(), contents["output"]]])
