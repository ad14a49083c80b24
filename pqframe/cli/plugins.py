"""`pqframe plugins`."""

import inspect
import math
import shutil
import textwrap
import warnings
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pqframe.cli import terminal
from pqframe.cli.options import AsJson, Text
from pqframe.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from pqframe.registry import Catalogue, Entry


def plugins(
    *,
    kind: Annotated[
        Text, typer.Argument(metavar="[KIND]", help="List one kind only, such as loss or hessian.")
    ] = None,
    as_json: AsJson = False,
) -> int:
    """List every part with its options, its capabilities and its package."""
    from pqframe import registry
    from pqframe.contracts.hooks import HOOKS

    plurals = {hook.removeprefix("pqframe_"): name for name, hook in HOOKS.items()}
    kinds = list(HOOKS) if kind is None else [plurals.get(kind, kind)]
    if kinds[0] not in HOOKS:
        raise InputError(f"There is no kind of part {kind!r}. {did_you_mean(kinds[0], HOOKS)}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # failures are part of the listing
        catalogue = registry.catalogue()
    entries = [entry for entry in catalogue.entries if entry.kind in kinds]
    entries.sort(key=lambda entry: (kinds.index(entry.kind), entry.name))
    parts, clashes = [_described(e, catalogue) for e in entries], _clashes(entries, catalogue)
    if as_json:
        terminal.show_json({"parts": parts, "failures": catalogue.failures, "clashes": clashes})
        return terminal.Exit.OK

    lines = []
    for name in kinds:
        lines += [f"--{name}", *_listing([part for part in parts if part["kind"] == name]), ""]
    problems = catalogue.failures + [
        f"The {clash['kind']} {clash['name']!r} cannot be used: it is claimed by "
        f"{' and '.join(clash['packages'])}. Write PACKAGE/NAME to choose."
        for clash in clashes
    ]
    if problems:
        lines += ["Problems", *(f"  {' '.join(problem.split())}" for problem in problems), ""]
    terminal.show([*lines, "Set options as NAME:OPTION=VALUE,OPTION=VALUE."])
    return terminal.Exit.OK


def _described(entry: "Entry", catalogue: "Catalogue") -> dict[str, Any]:
    try:
        parameters = list(entry.options.values())
    except (TypeError, ValueError):  # a factory written in C may have no signature
        parameters = []
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    holders = catalogue.holders(entry.kind, entry.name)
    keepers = [] if any(e.factory is entry.factory for e in holders) else holders
    return {
        "kind": entry.kind,
        "name": entry.name,
        "package": entry.package,
        "qualified_name": entry.qualified,
        "shadowed_by": [keeper.package for keeper in keepers],
        "capabilities": _capabilities(entry),
        "summary": " ".join(inspect.cleandoc(entry.factory.__doc__ or "").split("\n\n")[0].split()),
        "options": [
            {"name": p.name, "required": p.default is p.empty, "default": _default(p)}
            for p in named
        ],
    }


def _capabilities(entry: "Entry") -> list[str]:
    """At the default options. A part that has none shows those of its class."""
    from pqframe.contracts.kinds import CAPABILITIES

    record = CAPABILITIES[entry.kind]
    try:
        return record.of(entry.factory(), warn=False).names
    except Exception:
        return record.of(entry.factory, warn=False).names


def _default(parameter: inspect.Parameter) -> object:
    value = None if parameter.default is parameter.empty else parameter.default
    items = value if isinstance(value, list | tuple) else [value]
    fits_json = all(
        math.isfinite(v) if isinstance(v, float) else isinstance(v, str | int | None) for v in items
    )
    return value if fits_json else repr(value)


def _clashes(entries: "list[Entry]", catalogue: "Catalogue") -> list[dict[str, Any]]:
    return [
        {"kind": kind, "name": name, "packages": [entry.package for entry in holders]}
        for kind, name in dict.fromkeys((entry.kind, entry.name) for entry in entries)
        if len(holders := catalogue.holders(kind, name)) > 1
    ]


def _listing(parts: list[dict[str, Any]]) -> list[str]:
    from pqframe.registry.specs import compose

    names = [part["qualified_name" if part["shadowed_by"] else "name"] for part in parts]
    rows = [(name, f"[{part['package']}]") for name, part in zip(names, parts, strict=True)]
    heads = terminal.table(rows, "<<", "  ")
    lines = []
    for head, part in zip(heads, parts, strict=True):
        options = (
            compose("", {o["name"]: "(required)" if o["required"] else o["default"]})[1:]
            for o in part["options"]
        )
        margin = " " * (len(head) + 2)
        width = max(min(shutil.get_terminal_size((100, 0)).columns, 120) - len(margin), 30)
        body = textwrap.wrap(part["summary"], width)
        for label, items in (("options: ", options), ("offers:  ", part["capabilities"])):
            body += textwrap.wrap(
                ", ".join(items), width, initial_indent=label, subsequent_indent=" " * len(label)
            )
        if keepers := " and ".join(part["shadowed_by"]):
            body += textwrap.wrap(f"The plain name {part['name']!r} is kept by {keepers}.", width)
        lines += [f"{head}  {''.join(body[:1])}", *(margin + line for line in body[1:])]
    return lines
