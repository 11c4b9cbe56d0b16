"""The flags that several commands share."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from slr_video.solver.settings import PARAMETER_HELP, SolverSettings

PANEL = "The solver"


def option(help: str, panel: str | None = None, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, **more)


Output = Annotated[
    Path, option("Results go to DIR/<input stem>/.", None, "--output", "-o", metavar="DIR")
]
Overwrite = Annotated[bool, option("Replace this tool's earlier result.", None, "--overwrite")]
Json = Annotated[bool, option("Print one line of JSON per input to stdout.", None, "--json")]
Quiet = Annotated[bool, option("Print only errors, damage and the JSON.", None, "--quiet", "-q")]

SOLVER = {
    name: Annotated[get_type_hints(SolverSettings)[name], option(help, PANEL)]
    for name, help in PARAMETER_HELP.items()
}


def with_solver(max_rank_help: str) -> Callable[[Callable[..., int]], Callable[..., int]]:
    """Give a command the solver's flags, which reach it as its argument `solver`."""
    flags = {"max_rank": Annotated[int | None, option(max_rank_help, PANEL)], **SOLVER}

    def decorate(command: Callable[..., int]) -> Callable[..., int]:
        @wraps(command)
        def with_flags(**values: Any) -> int:
            solver = SolverSettings(**{name: values.pop(name) for name in flags})
            return command(solver=solver, **values)

        own = [p for p in signature(command).parameters.values() if p.name != "solver"]
        added = [
            Parameter(
                name, Parameter.KEYWORD_ONLY, default=vars(SolverSettings)[name], annotation=a
            )
            for name, a in flags.items()
        ]
        vars(with_flags)["__signature__"] = Signature([*own, *added])
        with_flags.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
        return with_flags

    return decorate
