"""`pqframe compare`."""

import re
from typing import Annotated, Any

from pqframe.cli import inputs, outputs, terminal
from pqframe.cli.options import (
    AsJson,
    DataOptions,
    Files,
    Names,
    ProblemOptions,
    RunOptions,
    StrengthOptions,
    Text,
    given,
    option,
    output_option,
)
from pqframe.errors import InputError

# A comma before a name starts a method. One before OPTION= or inside a list does not.
_BEFORE_METHOD = re.compile(r",(?=\s*[A-Za-z][\w-]*\s*(?:[,:]|$))(?![^\[]*\])")


def compare(
    *,
    files: Files = None,
    method: Annotated[
        Names, option("Experiment", "SPECS", "Methods: a,b or repeated. Default: the paper's five.")
    ] = None,
    memory: Annotated[
        str, option("Experiment", "SIZES", "Memory sizes to sweep, or none.")
    ] = "2,4,8,16",
    checkpoints: Annotated[
        Text, option("Experiment", "COUNTS", "Iterations at which to show the objective.")
    ] = None,
    problem: ProblemOptions,
    strength: StrengthOptions,
    run: RunOptions,
    as_json: AsJson = False,
    plot: Annotated[Text, output_option("FILE", "Draw the runs: .png, .svg or .pdf.")] = None,
    reading: DataOptions,
) -> int:
    """Run several methods on one problem, and sweep their memory."""
    from pqframe import comparison, create

    methods = [spec.strip() for text in method or () for spec in _BEFORE_METHOD.split(text)]
    for spec in methods:
        create("method", spec)
    sizes = _counts("--memory", memory)
    chosen = None if checkpoints is None else _counts("--checkpoints", checkpoints)
    inputs.check_options(problem, strength, run)
    outputs.check_data_outputs(files, plot=plot)
    data, arguments = inputs.load_problem(files, reading, problem)
    with terminal.LiveLine("Solving") as line, inputs.errors_in_flags(data):
        found = comparison.compare(
            data.X,
            data.y,
            methods=methods or comparison.PAPER_METHODS,
            memories=sizes,
            callback=lambda name, row: line.progress(row, f"{name}  "),
            **arguments | given(strength, run),
        )

    stops = found.checkpoints() if chosen is None else chosen
    status = outputs.exit_status(*(each.result for each in found.runs))
    delivery = outputs.Delivery(terminal.Exit.INTERRUPTED if found.interrupted else status)
    if as_json:
        delivery.attempt(lambda: terminal.show_json(_record(found, stops)))
    else:
        delivery.attempt(lambda: terminal.show(_report(found, stops)))
    if found.runs:
        delivery.save("the plot", plot, lambda file: _plot(found, file))
    if status == terminal.Exit.NOT_CONVERGED:
        failed = ", ".join(each.method for each in found.runs if not each.result.converged)
        terminal.tell("warning", f"Not converged: {failed}.")
    return delivery.status


def _counts(flag: str, text: str) -> list[int]:
    items = [] if text.lower() == "none" else text.replace(",", " ").split()
    if not all(re.fullmatch(r"\d{1,12}", item) for item in items):
        raise InputError(f"{flag} must be whole numbers such as 5,10,20, or none, not {text!r}.")
    return sorted(set(map(int, items)))


def _record(found: Any, stops: list[int]) -> dict[str, Any]:
    from pqframe.io.model.fitted import report_of

    def described(run: Any) -> dict[str, Any]:
        head = {"method": run.method} | ({} if run.memory is None else {"memory": run.memory})
        tail = {"parts": run.result.parts, "objectives": list(map(run.objective_at, stops))}
        return head | report_of(run.result) | tail

    return {
        "lam": found.reference.lam,
        "best_objective": found.best_objective,
        "checkpoints": stops,
        "runs": list(map(described, found.runs)),
        "sweep": list(map(described, found.sweep)),
    }


def _report(found: Any, stops: list[int]) -> list[str]:
    best, reference = found.best_objective, found.reference
    gap = "" if reference.gap is None else f" (within {reference.gap:.1e} of the optimum)"
    lines = [f"lam {reference.lam:.6g}, best objective {best:.10g}{gap}"]
    if not found.runs:
        return lines
    objectives = [["Objective at", *map(str, stops), "end"]]
    costs = [["Cost", "iterations", "evaluations", "seconds", "above best", "status"]]
    for run in found.runs:
        result = run.result
        cells = ("-" if f is None else f"{f:#.7g}" for f in map(run.objective_at, stops))
        objectives.append([run.method, *cells, f"{result.objective:#.10g}"])
        counts = f"{result.iterations:,}", f"{result.evaluations:,}", f"{result.seconds:.3f}"
        costs.append([run.method, *counts, f"{result.objective - best:.1e}", result.status])
    lines += ["", *terminal.table(objectives, "<" + ">" * (len(stops) + 1))]
    lines += ["", *terminal.table(costs, "<>>>><")]
    return lines + (_sweep_report(found.sweep) if found.sweep else [])


def _sweep_report(sweep: list[Any]) -> list[str]:
    sizes = sorted({run.memory for run in sweep})
    cells: dict[str, dict[int, str]] = {}
    for run in sweep:
        mark = "" if run.result.converged else "*"
        cost = f"{mark}{run.result.iterations:,} ({run.result.seconds:.2f})"
        cells.setdefault(run.method, {})[run.memory] = cost
    rows = [["Memory", *map(str, sizes)]]
    rows += [[method, *(row.get(size, "-") for size in sizes)] for method, row in cells.items()]
    legend = "" if all(run.result.converged for run in sweep) else "; * did not converge"
    return ["", *terminal.table(rows, "<" + ">" * len(sizes)), f"iterations (seconds){legend}"]


def _plot(found: Any, path: str) -> None:
    from pqframe.plots.comparison import comparison_figure

    outputs.save_plot(comparison_figure(found), path)
