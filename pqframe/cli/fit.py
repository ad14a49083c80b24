"""`pqframe fit`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pqframe.cli import inputs, outputs, shards, terminal
from pqframe.cli.options import (
    AsJson,
    ClusterOptions,
    CodingOptions,
    Count,
    DataOptions,
    MethodOptions,
    Number,
    RunOptions,
    Text,
    given,
    option,
    output_option,
)
from pqframe.cli.show import CoefficientsFile, Top, check_top, json_record
from pqframe.cli.terminal import Exit
from pqframe.errors import import_extra

if TYPE_CHECKING:
    from pqframe.analysis.subject import Subject

_model, _choice = partial(option, "Model"), partial(option, "Cross-validation")


@dataclass(frozen=True)
class ModelOptions:
    loss: Annotated[
        Text, _model("SPEC", "As poisson or cox; see: pqframe plugins. Default: by the target.")
    ] = None
    regularizer: Annotated[
        Text, _model("SPEC", "As elastic-net:l1_ratio=0.5, ridge or mcp. Default: l1.")
    ] = None
    relax: Annotated[
        bool, _model(None, "Blend with an unpenalised refit: the relaxed lasso.", "--relax")
    ] = False
    adaptive: Annotated[
        bool, _model(None, "Weight the penalty by a first fit: the adaptive lasso.", "--adaptive")
    ] = False
    standardize: Annotated[bool, _model(None, "Penalise columns alike, whatever their units.")] = (
        True
    )
    intercept: Annotated[bool, _model(None, "Fit an unpenalised intercept.")] = True
    class_weight: Annotated[Text, _model("WEIGHTS", "balanced, or LABEL=WEIGHT,...")] = None


@dataclass(frozen=True)
class RoleOptions:
    exposure_column: Annotated[
        Text, _model("COLUMN", "The time or size behind each count, for a model of rates.")
    ] = None
    fold_column: Annotated[Text, _choice("COLUMN", "Each row's fold.")] = None
    group_column: Annotated[Text, _choice("COLUMN", "Rows that must share a fold.")] = None


@dataclass(frozen=True)
class ChoiceOptions:
    folds: Annotated[Count, _choice("N", "Drawn with --seed, and stratified. Default: 5.")] = None
    rule: Annotated[
        str, _choice("RULE", "best, or one-se: the largest lam within one standard error.")
    ] = "best"
    metric: Annotated[
        str, _choice("NAME", "What chooses lam: loss, error, auc, mse, mae or concordance.")
    ] = "loss"
    lam: Annotated[Number, _choice("NUMBER", "Use this lam, and only measure its quality.")] = None


Data = Annotated[
    list[str],
    typer.Argument(
        metavar="DATA",
        help="A CSV, Excel, Parquet, ARFF, LIBSVM or NumPy file, or - for standard input; or "
        "several files, a folder, a pattern or a URL.",
    ),
]


def fit(
    *,
    files: Data,
    output: Annotated[Text, output_option("FILE", "Save the model.", "--output", "-o")] = None,
    coefficients: CoefficientsFile = None,
    report: Annotated[Text, output_option("FILE", "Write a report with charts, as HTML.")] = None,
    top: Top = 10,
    as_json: AsJson = False,
    reading: DataOptions,
    coding: CodingOptions,
    model: ModelOptions,
    roles: RoleOptions,
    choice: ChoiceOptions,
    method: MethodOptions,
    run: RunOptions,
    cluster: ClusterOptions,
) -> int:
    """From a raw table to an explained model. Start here.

    It chooses the loss, prepares the columns and finds lam by cross-validation. It says each
    decision, with the flag that changes it.
    """
    import attrs

    from pqframe.analysis.report import Report
    from pqframe.analysis.request import Request
    from pqframe.analysis.result import FitResult
    from pqframe.analysis.run import analyse
    from pqframe.sources import require_pointwise

    inputs.check_options(model, choice, method, run)
    check_top(top)
    outputs.check_data_outputs(
        files, cluster, output=output, coefficients=coefficients, report=report
    )
    if report is not None:
        import_extra("matplotlib", "plot", "An HTML report")
    asked = given(model, choice, method, run)
    options = {name: asked.pop(name) for name in asked.keys() - attrs.fields_dict(Request).keys()}
    request = Request(**asked)
    if given(cluster) and model.loss is not None:
        require_pointwise(model.loss)
    with (
        _subject(files, reading, coding, roles, cluster) as subject,
        terminal.LiveLine("Fitting") as line,
    ):
        if model.class_weight not in (None, "balanced"):
            labels = list(subject.target.counts or ()) or None
            options["class_weight"] = inputs.class_weights(options["class_weight"], labels)
        request = attrs.evolve(request, options=dict(sorted(options.items())), progress=line.bar)
        findings = analyse(subject, request)

    result, solved = FitResult(findings, wording=str), findings.choice.result
    delivery = outputs.Delivery(Exit.OK if solved.converged else Exit.NOT_CONVERGED)
    delivery.save("the model", output, result.model.save)
    content = Report.of(result.model, top)
    if as_json:
        record: dict[str, Any] = json_record(result.model) | {"curve": result.curve}
        delivery.attempt(lambda: terminal.show_json(record))
    else:
        delivery.attempt(lambda: terminal.show(content.lines(warnings=False)))
    delivery.save("the coefficients", coefficients, result.save_coefficients)
    delivery.save("the report", report, result.save_report)
    terminal.tell("warning", *content.warnings.sentences)
    if not solved.converged:
        terminal.tell("warning", f"Not converged. {inputs.in_flags(solved.message)}")
    return delivery.status


@contextmanager
def _subject(
    files: list[str],
    reading: DataOptions,
    coding: CodingOptions,
    roles: RoleOptions,
    cluster: ClusterOptions,
) -> Iterator["Subject"]:
    from pqframe.analysis.local import LocalSubject
    from pqframe.io.coding.policy import Policy
    from pqframe.io.prepare import prepare

    options, policy = inputs.reader_options(reading, **given(roles)), Policy(**given(coding))
    if given(cluster):
        with shards.connected(files, cluster), inputs.errors_in_flags():
            named = {name: getattr(options, name) for name in given(reading, roles)}
            yield shards.subject(files, named, given(coding))
        return
    with inputs.reading_line(files):
        data, decisions = prepare(files, options, policy)
    with inputs.errors_in_flags(data):
        yield LocalSubject.of(data, decisions)
