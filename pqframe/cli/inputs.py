"""From the shared flags to the data and the arguments of a fit."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from pqframe.cli import shards, terminal
from pqframe.cli.options import (
    ClusterOptions,
    DataOptions,
    FileOptions,
    GridOptions,
    Names,
    ProblemOptions,
    flag,
    given,
)
from pqframe.errors import InputError

if TYPE_CHECKING:
    from pqframe.io import Dataset
    from pqframe.io.options import Options

_ARGUMENTS = re.compile(r"(?<!['\w])(lam_ratio|n_lams|lams|max_iter|time_limit|class_weight)\b")


def in_flags(message: str) -> str:
    """A message of the engine, which names Python's arguments, as it applies here."""
    return _ARGUMENTS.sub(lambda match: flag(match[0]), message)


@contextmanager
def errors_in_flags(data: Dataset | None = None) -> Iterator[None]:
    """Given the `data`, a bad target is named by its line in the file."""
    from pqframe.io.dataset import errors_in_rows
    from pqframe.problem.domain import TargetError

    with nullcontext() if data is None else errors_in_rows(data):
        try:
            yield
        except TargetError:
            raise
        except InputError as error:
            raise InputError(in_flags(str(error))) from error


def check_options(*groups: Any) -> None:
    """Find a misspelt part or a bad number before a large file is read."""
    from pqframe import registry
    from pqframe.contracts.hooks import HOOKS
    from pqframe.solver.settings import non_negative

    values = given(*groups)
    if "lam" in values and "lam_ratio" in values:
        raise InputError("Give --lam or --lam-ratio, not both.")
    for name, value in values.items():
        if name in HOOKS and "@" in value:  # the file may be a pipe, which can be read only once
            registry.find(name, value.partition(":")[0].strip())
        elif name in HOOKS:
            registry.create(name, value)
        elif type(value) in (int, float):
            non_negative(flag(name), value)


def grid_arguments(grid: GridOptions) -> dict[str, Any]:
    """Those of `pqframe.path` that choose the lams, checked."""
    from pqframe.selection.grid import Grid

    arguments = given(grid)
    if grid.lams is not None:
        for name in sorted(arguments.keys() - {"lams"}):
            raise InputError(f"Give --lams or {flag(name)}, not both.")
        try:
            arguments["lams"] = list(map(float, grid.lams.strip("[]").replace(",", " ").split()))
        except ValueError:
            raise InputError(f"--lams must be numbers, as 0.1,0.01, not {grid.lams!r}.") from None
    with errors_in_flags():
        Grid.of(arguments.get("lams"), arguments.get("n_lams", 1), grid.lam_ratio, {})
    return arguments


def listed(texts: list[str]) -> list[str]:
    """The items of a flag that may be repeated, or hold several between commas."""
    from pqframe.io.text import split_names

    return [item for text in texts for item in split_names(text)]


def reader_options(options: FileOptions, **more: Any) -> Options:
    from pqframe.io.options import Options

    arguments = given(options) | more
    for name in arguments.keys() & {"drop", "categorical", "na_values"}:
        arguments[name] = listed(arguments[name])
    return Options(**arguments)


def reading_line(patterns: list[str]) -> terminal.LiveLine:
    name = os.path.basename(patterns[0].rstrip("/"))
    what = name if len(patterns) == 1 else f"{len(patterns):,} files"
    return terminal.LiveLine("" if "-" in patterns else f"Reading {what}")


def read_file(path: str | list[str], options: FileOptions, **more: Any) -> Dataset:
    """Read a file or several, and pass on the reader's notes."""
    from pqframe.io.reader import as_dataset, load

    checked = reader_options(options, **more)
    with reading_line([path] if isinstance(path, str) else path):
        data = as_dataset(load(path, checked), checked)
    terminal.tell("note", *data.notes)
    return data


@contextmanager
def opened_problem(
    patterns: Names, options: DataOptions, problem: ProblemOptions, cluster: ClusterOptions
) -> Iterator[tuple[Dataset, dict[str, Any]]]:
    """As `load_problem`, but with the rows on Dask workers if the flags ask for that."""
    if not given(cluster):
        yield load_problem(patterns, options, problem)
        return
    from pqframe.sources import require_pointwise

    require_pointwise(problem.loss)
    arguments, checked = given(problem), reader_options(options)
    with shards.connected(patterns, cluster):
        data = shards.read(patterns or (), options, checked)
        if problem.class_weight not in (None, "balanced"):
            labels = data.schema.target_levels
            arguments["class_weight"] = class_weights(arguments["class_weight"], labels)
        yield data, arguments


def load_problem(
    patterns: Names, options: DataOptions, problem: ProblemOptions
) -> tuple[Dataset, dict[str, Any]]:
    """The data, and the keyword arguments that state the problem to `pqframe.solve`."""
    from pqframe import Datafit, create
    from pqframe.contracts.losses import LossCapabilities
    from pqframe.io.demo import demo_dataset
    from pqframe.io.shapes import check_shapes

    loss = create("loss", problem.loss)
    offers = LossCapabilities.of(loss, warn=False)
    labelled = offers.labelled
    if labelled is None:
        labelled = isinstance(loss, Datafit) or bool(options.target)
    if patterns:
        data = read_file(patterns, options, labelled=labelled)
    else:
        for name in given(options):
            raise InputError(f"{flag(name)} needs a DATA file to read.")
        data = demo_dataset(loss, labelled)
        terminal.tell("note", *data.notes)
    if isinstance(loss, Datafit):
        terminal.tell("note", *check_shapes(data, loss, problem.loss))
    arguments = given(problem)
    arguments.update(sample_weight=data.sample_weight, offset=data.offset)
    if problem.class_weight not in (None, "balanced") and offers.labels:
        arguments["class_weight"] = class_weights(arguments["class_weight"], data.y)
    return data, arguments


def class_weights(text: str, y: Any) -> dict[Any, float]:
    """LABEL=WEIGHT,... with each label as `y` holds it. A label may contain = or a comma.

    Without `y`, the labels are on the workers, and are numbers.
    """
    import numpy as np

    from pqframe.io.model.labels import label_codes
    from pqframe.io.text import as_text, listing

    item = re.compile(r"(.+?)=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?:,|$)")
    if not text or item.sub("", text).strip():
        raise InputError(f"--class-weight must be balanced or LABEL=WEIGHT,..., not {text!r}.")
    if y is None:
        try:
            y = [float(name) for name, _ in item.findall(text)]
        except ValueError:
            raise InputError(f"--class-weight {text!r}: the labels are numbers.") from None
    classes = np.unique(y)
    labels, weights = classes.tolist(), {}
    for name, weight in item.findall(text):
        if (code := label_codes(classes, np.array([name.strip()]))[0]) < 0:
            known = listing(map(as_text, labels), 20)
            raise InputError(f"--class-weight names {name!r}, but the labels are {known}.")
        if labels[code] in weights:
            raise InputError(f"--class-weight names {name!r} twice.")
        weights[labels[code]] = float(weight)
    return weights
