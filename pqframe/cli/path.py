"""`pqframe path`."""

import itertools
from collections.abc import Iterator
from typing import Annotated, Any

from pqframe.cli import inputs, outputs, terminal
from pqframe.cli.options import (
    AsJson,
    ClusterOptions,
    DataOptions,
    Files,
    GridOptions,
    MethodOptions,
    ProblemOptions,
    RunOptions,
    Text,
    given,
    output_option,
)
from pqframe.cli.summary import shown_name


def path(
    *,
    files: Files = None,
    problem: ProblemOptions,
    grid: GridOptions,
    method: MethodOptions,
    run: RunOptions,
    coefficients: Annotated[
        Text, output_option("FILE", "Save the non-zero coefficients at each lam as CSV.")
    ] = None,
    as_json: AsJson = False,
    plot: Annotated[
        Text, output_option("FILE", "Draw the coefficients: .png, .svg or .pdf.")
    ] = None,
    reading: DataOptions,
    cluster: ClusterOptions,
) -> int:
    """Fit a model at many values of lam, from the largest down."""
    import pqframe
    from pqframe.io.model import report_of

    inputs.check_options(problem, method, run)
    lams = inputs.grid_arguments(grid)
    outputs.check_data_outputs(files, cluster, coefficients=coefficients, plot=plot)
    with (
        inputs.opened_problem(files, reading, problem, cluster) as (data, arguments),
        terminal.LiveLine("Solving") as line,
        inputs.errors_in_flags(data),
    ):
        arguments |= lams | given(method, run)
        found = pqframe.path(data.X, data.y, progress=line.bar, **arguments)

    delivery = outputs.Delivery(outputs.exit_status(found))
    delivery.save("the coefficients", coefficients, lambda file: _save(found, data.schema, file))
    if as_json:
        points = [report_of(point) | {"intercept": point.intercept} for point in found]
        record = outputs.outcome(found) | {"parts": found[0].parts, "points": points}
        delivery.attempt(lambda: terminal.show_json(record))
    else:
        delivery.attempt(lambda: terminal.show(_report(found)))
    delivery.save("the plot", plot, lambda file: _plot(found, data.schema, file))
    if found.status not in ("converged", "interrupted"):
        failed = next((point for point in found if point.status == found.status), None)
        cause = "The time limit was reached."  # between two points
        if failed is not None:
            cause = f"At lam {failed.lam:.6g}: {inputs.in_flags(failed.message)}"
        terminal.tell("warning", f"Not converged. {cause}")
    return delivery.status


def _report(found: Any) -> list[str]:
    from pqframe.io.dataset import counted

    rows = [["lam", "non-zeros", "objective", "gap", "iterations", ""]]
    for point in found:
        gap = "-" if point.gap is None else f"{point.gap:.1e}"
        fit = f"{point.lam:#.6g}", f"{point.nonzeros:,}", f"{point.objective:#.10g}", gap
        rows.append([*fit, f"{point.iterations:,}", "" if point.converged else point.status])
    ending = f"{found.status}: {counted(len(found), 'point')} in {found.seconds:.3f} s"
    return [*terminal.table(rows, ">>>>><"), "", ending]


def _plot(found: Any, schema: Any, file: str) -> None:
    names = [shown_name(schema, name) for name in schema.feature_names]
    # The variable of a general loss need not have an entry for each feature.
    outputs.save_plot(found.plot(names=names if len(names) == len(found[0].x) else None), file)


def _save(found: Any, schema: Any, file: str) -> None:
    from pqframe.io.atomic import replacing
    from pqframe.io.model.fitted import Model, output_names
    from pqframe.io.spreadsheet import csv_line

    header, names, x = ["lam", "feature", "coefficient"], schema.feature_names, found[0].x
    axes = [names if size == len(names) else range(size) for size in x.shape]
    if x.ndim == 2:
        model = Model.from_result(found[0], schema=schema)
        nouns = {"multiclass": "label", "multitask": "target"}
        header.insert(2, nouns.get(model.task, "other_feature"))
        if model.task in nouns:
            axes[1] = output_names(model) if model.classes is None else model.classes.tolist()
    rows = (row for point in found for row in _entries(point, axes))
    with replacing(file) as stream:
        stream.writelines(csv_line(row).encode() for row in itertools.chain([header], rows))


def _entries(point: Any, axes: list[Any]) -> Iterator[list[Any]]:
    import numpy as np

    x = point.x
    for values, labels in ((np.array([point.intercept]), [["(intercept)"], *axes[1:]]), (x, axes)):
        for at in np.argwhere(values).tolist():
            place = (axis[index] for axis, index in zip(labels, at, strict=True))
            yield [point.lam, *place, float(values[tuple(at)])]
