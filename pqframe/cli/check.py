"""`pqframe check`."""

from typing import Annotated, Any

import typer

from pqframe.cli import inputs, terminal
from pqframe.cli.options import AsJson, DataOptions, Text, flag, given, option
from pqframe.errors import InputError


def check(
    *,
    spec: Annotated[str, typer.Argument(metavar="NAME", help="NAME or NAME:OPTION=VALUE,...")],
    path: Annotated[
        Text,
        typer.Argument(
            metavar="DATA",
            help="Data for a loss, in place of generated data. Other parts take only its width.",
        ),
    ] = None,
    kind: Annotated[
        Text, option(None, "KIND", "Such as loss or hessian, if several kinds have this name.")
    ] = None,
    seed: Annotated[int, option(None, "N", "Chooses the problems and the probes.")] = 0,
    as_json: AsJson = False,
    reading: DataOptions,
) -> int:
    """Test a part against its contract, and say what is wrong.

    Exit status: 0 passed, 1 failed, 2 bad usage or input.
    """
    import attrs

    from pqframe import Datafit, create, testing
    from pqframe.testing.dispatch import named_kind

    kind = kind or named_kind(spec, "--kind")
    part = create(kind, spec)
    arguments: dict[str, Any] = {}
    if path is None:
        for name in given(reading):
            raise InputError(f"{flag(name)} needs a DATA file to read.")
    else:
        labelled = kind != "loss" or isinstance(part, Datafit) or reading.target is not None
        data = inputs.read_file(path, reading, labelled=labelled)
        arguments = {"X": data.X, "y": data.y}
    with terminal.LiveLine("Checking"):
        report = attrs.evolve(testing.check(part, kind=kind, seed=seed, **arguments), name=spec)
    if as_json:
        terminal.show_json(attrs.asdict(report) | {"passed": bool(report)})
    else:
        terminal.show(str(report).splitlines())
    return terminal.Exit.OK if report else terminal.Exit.CHECK_FAILED
