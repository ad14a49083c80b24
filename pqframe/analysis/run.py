"""One fit, from coded rows to findings: choose the loss, search for lam, and say what was done."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from pqframe import registry
from pqframe.analysis.columns import give_aways
from pqframe.analysis.findings import Findings
from pqframe.analysis.measures import METRICS, measure_for, metric_named
from pqframe.analysis.refinements import Choice, adapted, check_adaptable, relaxed
from pqframe.analysis.request import Request
from pqframe.analysis.subject import Subject
from pqframe.analysis.target import choose_loss, rare_classes
from pqframe.io.coding.policy import Decision
from pqframe.io.model.fitted import Model
from pqframe.io.text import counted
from pqframe.selection.progress import reporting
from pqframe.selection.search import Plan, Search, search

_USUAL_ENDINGS = ("turned", "level", "given")
_SCALARS = (bool, int, float, str)


def analyse(subject: Subject, request: Request) -> Findings:
    target, schema = subject.target, subject.schema
    spec, decisions = choose_loss(target, schema, request.loss)
    asked = registry.create("loss", spec)
    loss = subject.loss_for(asked)
    penalty = request.regularizer
    if penalty is None:
        penalty = "group" if loss.multitask and target.columns > 1 else "l1"
        if penalty == "group":
            text = "Kept or dropped each column for all the targets together"
            decisions.append(Decision("regularizer", (), text, "--regularizer"))
    regularizer = registry.create("regularizer", penalty)
    if request.adaptive:
        check_adaptable(regularizer)
    options = {"loss": spec if loss is asked else loss, "regularizer": penalty}
    options |= {"standardize": request.standardize, **request.options}

    division = subject.divide(request, loss, options, measure_for(request.metric, loss))
    splits, sums = division.splits, division.columns()
    with reporting(request.progress, "Cross-validation") as report:
        lams = None if request.lam is None else np.array([request.lam], dtype=float)
        plan = Plan(rule=request.rule, lams=lams, report=report)
        if request.adaptive:
            units = sums.features.spread if request.standardize else None
            splits = adapted(splits, regularizer, units, plan)
        found = search(splits, plan)
        choice = Choice.of(found)
        if request.relax:
            choice = relaxed(splits, found, regularizer, request.rule)

    result = choice.result
    if request.adaptive:  # its weights are a result of the fit, and no part of what was asked
        parts = result.parts | {"regularizer": registry.describe("regularizer", penalty)}
        result = attrs.evolve(result, parts=parts)
    model = Model.from_result(result, schema=schema, loss=loss, settings=_settings(request))
    folds, scores = len(splits.weights), found.scores.mean
    is_loss = metric_named(request.metric) == "loss" and scores[0] > 0
    loss_left = scores[found.index] / scores[0] if is_loss and scores.min() >= 0 else 1.0
    return Findings(
        model=model,
        loss=loss,
        rows=target.rows,
        weighted=division.weighted,
        searched=len(found.lams) > 1,
        metric=METRICS[metric_named(request.metric)],
        decisions=[
            *decisions,
            *subject.decisions,
            *division.decisions,
            *_search_decisions(request, found, choice, folds),
            *(rare_classes(target, folds) if loss.labels else ()),
            *give_aways(sums, schema, target.rows, model.x, loss_left),
        ],
        search=found,
        choice=choice,
        spreads=sums.features.spread,
        measure=division.evidence(model, choice.fold_fits),
    )


def _settings(request: Request) -> dict[str, Any]:
    """As `solve` records its own. The model's parts name the loss and the regularizer."""
    names = ("standardize", "rule", "metric", "relax", "adaptive")
    settings = {name: getattr(request, name) for name in names} | dict(request.options)
    return {name: value for name, value in settings.items() if isinstance(value, _SCALARS)}


def _search_decisions(
    request: Request, found: Search, choice: Choice, folds: int
) -> Iterator[Decision]:
    if request.standardize:
        text = "Standardised the columns. Coefficients are in their own units"
        yield Decision("standardize", (), text, "--no-standardize")
    if request.adaptive:
        text = "Divided each coefficient's penalty by its size in a first fit"
        yield Decision("adaptive", (), text, "--adaptive")
    lam, metric = f"lam = {choice.result.lam:.4g}", METRICS[metric_named(request.metric)]
    if request.lam is not None:
        yield Decision("lam", (), f"Used {lam}", "--lam")
    elif len(found.lams) > 1:
        rule = "the least" if request.rule == "best" else "a standard error above the least"
        text = f"Chose {lam} for {rule} held-out {metric} in {counted(folds, 'fold')}"
        yield Decision("lam", (), text, "--rule, --metric, --folds")
    if request.relax and choice.factor == 1:
        text = "Kept that fit, as no blend with an unpenalised refit did better"
        yield Decision("relax", (), text, "--relax")
    elif request.relax:
        text = f"Blended {choice.factor:.0%} of that fit with {1 - choice.factor:.0%} of an "
        yield Decision("relax", (), text + "unpenalised refit on its columns", "--relax")
    if found.ending not in _USUAL_ENDINGS and found.index == len(found.lams) - 1:
        cause = "" if found.ending == "floor" else f", as a fold ended with status {found.ending}"
        text = f"The best lam is the smallest that was tried{cause}. A smaller may be better."
        yield Decision("warning", (), text)
