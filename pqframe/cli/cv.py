"""`pqframe cv`."""

import warnings
from typing import TYPE_CHECKING, Annotated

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
    option,
    output_option,
)
from pqframe.cli.summary import summary
from pqframe.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from pqframe import CVResult

_HEADING = "Cross-validation"


def cv(
    *,
    files: Files = None,
    folds: Annotated[int, option(_HEADING, "N", "Drawn with --seed, and stratified.")] = 5,
    metric: Annotated[
        str, option(_HEADING, "NAME", "On held-out rows: loss, or error for the error rate.")
    ] = "loss",
    select: Annotated[
        str,
        option(_HEADING, "RULE", "best, or one-se: the largest lam within one standard error."),
    ] = "best",
    problem: ProblemOptions,
    grid: GridOptions,
    method: MethodOptions,
    run: RunOptions,
    output: Annotated[
        Text, output_option("FILE", "Save the fit to all rows at that lam.", "--output", "-o")
    ] = None,
    as_json: AsJson = False,
    plot: Annotated[Text, output_option("FILE", "Draw the curve: .png, .svg or .pdf.")] = None,
    reading: DataOptions,
    cluster: ClusterOptions,
) -> int:
    """Choose lam by cross-validation, and refit on all the rows."""
    import pqframe
    from pqframe.io import Model
    from pqframe.selection.validation import GRID_END, METRICS

    for flag, value, choices in (
        ("--metric", metric, METRICS),
        ("--select", select, ("best", "one-se")),
    ):
        if value not in choices:
            raise InputError(f"Unknown {flag} {value!r}. {did_you_mean(value, choices)}")
    if folds < 2:
        raise InputError(f"--folds must be at least 2, but is {folds}.")
    inputs.check_options(problem, method, run)
    lams = inputs.grid_arguments(grid) | {"folds": folds, "metric": metric}
    outputs.check_data_outputs(files, cluster, output=output, plot=plot)
    with (
        inputs.opened_problem(files, reading, problem, cluster) as (data, arguments),
        terminal.LiveLine("Solving") as line,
        inputs.errors_in_flags(data),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", GRID_END)  # a note says it below, in flags
        arguments |= lams | given(method, run)
        found = pqframe.cross_validate(data.X, data.y, progress=line.bar, **arguments)

    settings = outputs.settings(problem, method, run) | {"cv": lams | {"select": select}}
    refit = found.best if select == "best" else found.one_se
    model = Model.from_result(refit, schema=data.schema, settings=settings)
    delivery = outputs.Delivery(outputs.exit_status(found))
    delivery.save("the model", output, model.save)
    if as_json:
        record = _record(found) | {"select": select, "refit": outputs.model_record(model)}
        delivery.attempt(lambda: terminal.show_json(record))
    else:
        fit = summary(model, data.X.shape[0], f"(--select {select})")
        delivery.attempt(lambda: terminal.show(_report(found) + fit))
    delivery.save("the plot", plot, lambda file: outputs.save_plot(found.plot(), file))
    if not found.converged:
        terminal.tell("warning", f"Not converged. A fold or the refit has status {found.status}.")
    elif found.at_grid_end:
        remedy = "a smaller --lam-ratio" if grid.lams is None else "smaller --lams"
        terminal.tell("note", f"{GRID_END} Try {remedy}.")
    return delivery.status


def _curve(found: "CVResult") -> list[tuple[float, ...]]:
    columns = found.lams, found.scores, found.standard_errors, found.path.nonzeros
    measures = found.measures.values()
    return list(zip(*(column.tolist() for column in (*columns, *measures)), strict=False))


def _record(found: "CVResult") -> dict[str, object]:
    keys = "lam", "score", "standard_error", "nonzeros", *found.measures
    return outputs.outcome(found) | {
        "metric": found.metric,
        "folds": len(found.held_out),
        "best_lam": found.best_lam,
        "one_se_lam": found.one_se_lam,
        "points": [dict(zip(keys, point, strict=True)) for point in _curve(found)],
    }


def _report(found: "CVResult") -> list[str]:
    """The curve, and then the two choices again, which a long curve would scroll out of sight."""
    rules = {"best": found.best_index, "one-se": found.one_se_index}
    header = ["lam", "non-zeros", f"held-out {found.metric}", "standard error", *found.measures]
    cells = [
        [
            f"{lam:#.6g}",
            f"{nonzeros:,}",
            f"{score:#.6g}",
            f"{error:#.2g}",
            *map("{:#.4g}".format, more),
        ]
        for lam, score, error, nonzeros, *more in _curve(found)
    ]
    curve = [
        [*row, ", ".join(rule for rule in rules if rules[rule] == index)]
        for index, row in enumerate(cells)
    ]
    choices = [[rule, *cells[index]] for rule, index in rules.items()]
    return [
        *terminal.table([[*header, ""], *curve], ">" * len(header) + "<"),
        "",
        *terminal.table(
            [[f"{len(found.held_out)} folds", *header], *choices], "<" + ">" * len(header)
        ),
        "",
    ]
