"""`pqframe solve`."""

from typing import Annotated, Any

from pqframe.cli import inputs, outputs, terminal
from pqframe.cli.options import (
    AsJson,
    ClusterOptions,
    DataOptions,
    Files,
    MethodOptions,
    ProblemOptions,
    RunOptions,
    StrengthOptions,
    Text,
    given,
    option,
    output_option,
)
from pqframe.cli.summary import summary


def solve(
    *,
    files: Files = None,
    problem: ProblemOptions,
    strength: StrengthOptions,
    method: MethodOptions,
    run: RunOptions,
    warm_start: Annotated[
        Text, option("Solver", "MODEL", "Start from a saved model, matching features by name.")
    ] = None,
    output: Annotated[Text, output_option("FILE", "Save the model.", "--output", "-o")] = None,
    as_json: AsJson = False,
    history: Annotated[
        Text, output_option("FILE", "Save each iteration as CSV, or as JSON for a .json name.")
    ] = None,
    plot: Annotated[Text, output_option("FILE", "Draw convergence: .png, .svg or .pdf.")] = None,
    reading: DataOptions,
    cluster: ClusterOptions,
) -> int:
    """Fit a model to a data file, or to a demo problem.

    It minimises the mean loss plus lam times the regularizer.
    """
    import pqframe
    from pqframe.api import LAM_RATIO
    from pqframe.io import Model
    from pqframe.io.history import save_history
    from pqframe.io.model_start import aligned_start
    from pqframe.solver.settings import Observer

    inputs.check_options(problem, strength, method, run)
    outputs.check_data_outputs(files, cluster, output=output, history=history, plot=plot)
    outputs.check_outputs({"--warm-start": warm_start}, history=history, plot=plot)
    earlier = None if warm_start is None else Model.load(warm_start)
    with inputs.opened_problem(files, reading, problem, cluster) as (data, arguments):
        if earlier is not None:
            arguments["x0"] = aligned_start(earlier, data, pqframe.create("loss", problem.loss))
            terminal.tell("note", *arguments["x0"].notes)
        with terminal.LiveLine("Solving") as line, inputs.errors_in_flags(data):
            arguments |= given(strength, method, run)
            result = pqframe.solve(data.X, data.y, callback=Observer(line.progress), **arguments)

    settings = outputs.settings(problem, strength, method, run)
    lam_origin = ""
    if strength.lam is None:
        ratio = settings["lam_ratio"] = settings.get("lam_ratio", LAM_RATIO)
        lam_origin = f"(--lam-ratio {ratio:g})"
    model = Model.from_result(result, schema=data.schema, settings=settings)
    delivery = outputs.Delivery(outputs.exit_status(result))
    delivery.save("the model", output, model.save)
    if as_json:
        delivery.attempt(lambda: terminal.show_json(outputs.model_record(model)))
    else:
        delivery.attempt(lambda: terminal.show(summary(model, data.X.shape[0], lam_origin)))
    delivery.save("the history", history, lambda file: save_history(result, file))
    delivery.save("the plot", plot, lambda file: _plot(result, file))
    if result.status not in ("converged", "interrupted"):
        terminal.tell("warning", f"Not converged. {inputs.in_flags(result.message)}")
    return delivery.status


def _plot(result: Any, path: str) -> None:
    from pqframe.plots.convergence import convergence_figure

    outputs.save_plot(convergence_figure(result), path)
