"""`pqframe.fit`."""

import warnings
from collections.abc import Sequence
from typing import Any

import attrs

from pqframe.analysis.inputs import PerRow, local_subject, refuse_numbered_columns
from pqframe.analysis.report import in_python
from pqframe.analysis.request import Request
from pqframe.analysis.result import FitResult
from pqframe.analysis.run import analyse
from pqframe.errors import ConvergenceWarning, did_you_mean
from pqframe.io.coding.policy import Policy
from pqframe.io.dataset import errors_in_rows
from pqframe.io.options import Options
from pqframe.io.text import errors_in_arguments
from pqframe.selection.progress import Report
from pqframe.solver.setup import SLOTS
from pqframe.sources import are_for_workers, is_sharded, require_pointwise

_READING = attrs.fields_dict(Options).keys() - {"labelled", "schema", "partial_target"}
_CODING = attrs.fields_dict(Policy).keys()
_SOLVING = {"intercept", "class_weight", "method", "tol", "max_iter", "time_limit", "seed"}
_SOLVING |= {"threads", *SLOTS}


def fit(
    X: Any,
    y: Any = None,
    *,
    target: str | Sequence[str] | None = None,
    loss: Any = None,
    regularizer: Any = None,
    folds: Any = None,
    rule: str = "best",
    metric: str = "loss",
    lam: float | None = None,
    relax: bool = False,
    adaptive: bool = False,
    standardize: bool = True,
    sample_weight: Any = None,
    offset: Any = None,
    progress: bool | Report = False,
    **options: Any,
) -> FitResult:
    """Prepare the data, choose lam by cross-validation, and fit a certified model to all rows.

    Args:
        X: A data frame or a path, whose columns are coded as an analyst would; or a matrix,
            each column of which gets one coefficient. It is never changed. Either may be on
            Dask. If there is a Dask client, its workers read a folder, a pattern or a URL.
        y: The target, with an entry for each row. Rows where it is missing are dropped.
        target: In place of y, the column to predict, or several.
        loss: By default logistic, multinomial, gaussian or cox, as the target suggests.
        regularizer: By default l1; for several targets, group.
        folds: As in `pqframe.cross_validate`. The default is 5.
        rule: "best", or "one-se" for the largest lam within a standard error of the best.
        metric: What chooses lam: "loss", "error", "auc", "mse", "mae" or "concordance".
        lam: Use this strength. The folds then only measure the quality.
        relax: Blend the fit with an unpenalised refit on its columns, as the folds find best.
        adaptive: Divide each coefficient's penalty by its size in a first fit.
        standardize, sample_weight, offset: As in `pqframe.solve`.
        progress: True for a bar on stderr, or a function of (fits done, fits expected).
        options: For a table: the arguments of `pqframe.io.read`, and `fold_column`,
            `group_column`, `exposure_column`, `keep_ids`, `keep_constant`, `keep_case`,
            `all_levels` and `dates`. From `pqframe.solve`: `intercept`, `class_weight`, `tol`,
            `max_iter`, `time_limit`, `seed`, `threads`, `method` and its parts.

    A column that gives the target away, or a very rare class, is a warning. So is a model that
    has not converged.
    """
    if isinstance(y, str) and target is None:
        y, target = None, y
    for name in options.keys() - _READING - _CODING - _SOLVING:
        known = {*_READING, *_CODING, *_SOLVING, *(fit.__kwdefaults__ or ())}
        raise TypeError(f"There is no argument {name!r}. {did_you_mean(name, known)}")
    given = {k: v for k, v in (options | {"target": target}).items() if v is not None}
    reading, coding, solving = (
        {name: value for name, value in given.items() if name in names}
        for names in (_READING, _CODING, _SOLVING)
    )
    refuse_numbered_columns(X, reading)
    with errors_in_arguments():
        request = Request(
            loss=loss,
            regularizer=regularizer,
            folds=folds,
            rule=rule,
            metric=metric,
            lam=lam,
            relax=relax,
            adaptive=adaptive,
            standardize=standardize,
            progress=progress,
            options=solving,
        )
        per_row = PerRow(y=y, sample_weight=sample_weight, offset=offset, folds=folds)
        if is_sharded(X) or are_for_workers(X):
            from pqframe.dask.intake import sharded_subject

            if loss is not None:
                require_pointwise(loss)
            sharded, folds = sharded_subject(X, per_row, reading, coding)
            findings = analyse(sharded, attrs.evolve(request, folds=folds))
        else:
            subject, folds = local_subject(X, per_row, reading, coding)
            with errors_in_rows(subject.data):
                findings = analyse(subject, attrs.evolve(request, folds=folds))
    for decision in findings.decisions:
        if decision.kind == "warning":
            warnings.warn(in_python(decision.line), stacklevel=2)
    if not (result := findings.choice.result).converged:
        message = f"The model has not converged ({result.status}). {result.message}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return FitResult(findings)
