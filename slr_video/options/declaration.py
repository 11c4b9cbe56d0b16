"""Declaring an option once. Its flag, config key, Python argument and report entry follow."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, Literal

# What an option changes. The first two are in the report. A change to one of the first makes the
# stored analysis void, and the last is the command's alone.
Scope = Literal["analysis", "outputs", "run", "command"]


@dataclass(frozen=True)
class Declaration:
    """`panel` is its group in `--help`.

    `convert` turns what a Python caller may give into the field's own type. If it `is_path`, a
    config file's `~` is expanded in it.
    """

    scope: Scope
    help: str
    panel: str | None = None
    metavar: str | None = None
    short: str | None = None
    convert: Callable[[Any], Any] | None = None
    is_path: bool = False


def option(default: Any, scope: Scope, help: str, panel: str | None = None, **more: Any) -> Any:
    """A dataclass's field."""
    return field(default=default, metadata={"declaration": Declaration(scope, help, panel, **more)})


def declarations(options: type) -> dict[str, Declaration]:
    return {own.name: own.metadata["declaration"] for own in fields(options)}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")
