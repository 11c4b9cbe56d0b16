"""Flags from the options' declarations, in the form in which Typer reads a function's signature."""

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Annotated, Any, get_origin, get_type_hints

from slr_video.cli.flags import option
from slr_video.options.declaration import flag_of
from slr_video.options.separate import OPTIONS, Options

TYPES = get_type_hints(Options)


def parameter(name: str, kind: Any, default: Any, described: Any) -> Parameter:
    annotation: Any = Annotated[kind, described]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def declared_parameter(name: str, **more: Any) -> Parameter:
    declared, kind, default = OPTIONS[name], TYPES[name], getattr(Options, name)
    if get_origin(kind) is tuple:
        kind, default = list[str] | None, None
    flags = filter(None, (flag_of(name), declared.short))
    described = option(declared.help, declared.panel, *flags, metavar=declared.metavar, **more)
    return parameter(name, kind, default, described)


def set_parameters(command: Callable[..., int], parameters: list[Parameter]) -> None:
    vars(command)["__signature__"] = Signature(parameters)
    command.__annotations__ = {own.name: own.annotation for own in parameters}


def as_defaults(configured: dict[str, Any]) -> dict[str, Any]:
    """A config file's values, as Typer takes them in place of flags that are not given."""
    return {key: v if isinstance(v, list | bool) else str(v) for key, v in configured.items()}


def as_values(given: dict[str, Any]) -> dict[str, Any]:
    """Typer gives a list, or None, for a flag that can be repeated."""
    return {
        key: tuple(v) if isinstance(v, list) else v for key, v in given.items() if v is not None
    }
