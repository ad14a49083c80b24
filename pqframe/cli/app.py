"""The list of commands, and how a function becomes one."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from pqframe.cli import terminal
from pqframe.cli.check import check
from pqframe.cli.compare import compare
from pqframe.cli.cv import cv
from pqframe.cli.fit import fit
from pqframe.cli.path import path
from pqframe.cli.plugins import plugins
from pqframe.cli.predict import predict
from pqframe.cli.show import show
from pqframe.cli.solve import solve

COMMANDS: list[Callable[..., int]] = [fit, show, predict, solve, path, cv, compare, plugins, check]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        terminal.show([f"pqframe {version('pqframe')}"])
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Fit sparse models with proximal quasi-Newton methods.

    Exit status: 0 done, 1 a check failed, 2 bad usage or input, 3 not converged, 130 interrupted.
    """


class _Sectioned(TyperCommand):
    """Plain help, with the options under their headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                if usual == "Arguments":  # without the Python type that typer appends
                    record = record[0].partition(" <")[0], record[1]
                heading = getattr(parameter, "rich_help_panel", None) or usual
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def _flattened(command: Callable[..., int]) -> Callable[..., None]:
    """For typer: each dataclass parameter becomes its fields, and the result the exit status."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flat += inspect.signature(groups[parameter.name]).parameters.values()
        else:
            flat.append(parameter)

    def run(**values: Any) -> None:
        built = {
            name: group(
                **{field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            )
            for name, group in groups.items()
        }
        try:
            status = command(**values, **built)
        except BrokenPipeError:
            status = terminal.Exit.CLOSED_PIPE
        raise typer.Exit(int(status))

    flat = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    run.__doc__ = command.__doc__
    return run


for _command in COMMANDS:
    app.command(_command.__name__, cls=_Sectioned)(_flattened(_command))
