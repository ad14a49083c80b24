"""A fitted model: made from a result, saved, loaded, and used to predict."""

from __future__ import annotations

import functools
import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from scipy import sparse

from pqframe.errors import InputError, PqframeError, did_you_mean
from pqframe.io.atomic import replacing
from pqframe.io.dataset import Dataset
from pqframe.io.formats.frames import is_frame
from pqframe.io.model.file import decode, encode, plain
from pqframe.io.model.response import (
    FORMULAS,
    NUMERIC_TASKS,
    OWN,
    installed_loss,
    recognise,
    self_contained,
)
from pqframe.io.reader import read
from pqframe.io.schema import Schema
from pqframe.io.text import as_text, listing, names_in, positions, quoted
from pqframe.sources import is_dask, map_rows

if TYPE_CHECKING:
    from pqframe.solver.result import Result

KINDS = ("labels", "probabilities", "values", "scores")
_REPORTED = (
    *("lam", "objective", "gap", "optimality", "status", "converged"),
    *("iterations", "evaluations", "seconds", "nonzeros"),
)


def report_of(result: Result) -> dict[str, Any]:
    """The scalars of a result, as strict JSON."""
    return plain({name: getattr(result, name) for name in _REPORTED})


@attrs.frozen(kw_only=True, eq=False)
class Model:
    """What prediction needs, and a record of the fit. Make one with `from_result` or `load`."""

    #: "binary", "multiclass", "regression", "multitask", or "none" if it predicts nothing.
    task: str
    x: np.ndarray = attrs.field(repr=False)
    intercept: Any
    classes: np.ndarray | None
    schema: Schema = attrs.field(repr=False)
    parts: dict[str, str]
    settings: dict[str, Any] = attrs.field(repr=False)
    report: dict[str, Any] = attrs.field(repr=False)
    _response: str | None = attrs.field(repr=False)
    _response_loss: str | None = attrs.field(repr=False)
    _loss: Any = attrs.field(default=None, repr=False)

    @classmethod
    def from_result(
        cls,
        result: Result,
        *,
        schema: Schema | None = None,
        loss: Any = None,
        settings: Mapping[str, Any] | None = None,
    ) -> Model:
        """The model that a solve found.

        Args:
            schema: That of the `Dataset` it was fitted on, to predict from files and frames.
            loss: The loss object, needed only if it is not a registered plugin.
            settings: JSON values to keep as a record of the fit.
        """
        from pqframe import registry
        from pqframe.problem.datafit import Datafit

        x, spec = np.array(result.x), result.parts.get("loss")
        classes = None if result.classes is None else np.array(result.classes)
        try:
            spec = spec and self_contained(spec)
            loss = registry.create("loss", spec if loss is None else loss)
        except PqframeError:
            if loss is not None:
                raise
        if classes is not None:
            task = "binary" if x.ndim == 1 else "multiclass"
        elif spec and x.ndim == 1 and isinstance(loss, Datafit | None):
            task = "regression"
        elif isinstance(loss, Datafit) or np.ndim(result.intercept):
            task = "multitask"
        else:
            task = "none"
        schema = schema or Schema(width=len(np.atleast_1d(x)))
        if task != "none" and schema.width != len(x):
            raise InputError(f"The schema has {schema.width:,} features, the result {len(x):,}.")
        response = None if task == "none" else OWN
        if response and loss is not None:
            response = recognise(loss, task, x.shape[-1])
        own = response == OWN
        return cls(
            task=task,
            x=x,
            intercept=(
                np.zeros(x.shape[1]) + result.intercept
                if task in ("multiclass", "multitask")
                else float(result.intercept)
            ),
            classes=classes,
            schema=schema,
            parts=dict(result.parts),
            settings=plain(settings or {}),
            report=report_of(result),
            response=response,
            response_loss=spec if own else None,
            loss=loss if own else None,
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Model:
        """Read a model file. One that is damaged, cut short or too new raises InputError."""
        return cls(**decode(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file. If that fails, any file already at `path` stays as it was."""
        content = encode(self)
        with replacing(path) as file:
            file.write(content)

    def predict(self, X: Any, *, kind: str | None = None, offset: Any = None) -> np.ndarray:
        """One prediction for each row.

        Args:
            X: An array or sparse matrix of features; a data frame, which is coded as the fit's
                table was; or a `Dataset` that was read with this model's schema. For a Dask array
                or frame, the result is a Dask array that is not yet computed.
            kind: "labels"; "probabilities", with a column for each of `classes`; "values", the
                expected target; or "scores", X w + b. By default labels, or else values.
            offset: Added to the scores, in place of the offset and exposure columns.
        """
        kind = checked_kind(self, kind)
        if is_dask(X):
            like = from_scores(self, np.zeros((1, *self.x.shape[1:])), kind)
            return map_rows(functools.partial(self.predict, kind=kind), X, like, offset)
        return from_scores(self, self._scores(X, offset), kind)

    def _scores(self, X: Any, offset: Any) -> np.ndarray:
        from pqframe.linalg.matrices import as_matrix
        from pqframe.problem.targets import checked_offset

        if is_frame(X):
            X = _coded(X, self.schema, offset is not None)
        if isinstance(X, Dataset):
            if X.schema.columns and self.schema.columns and X.schema.columns != self.schema.columns:
                raise InputError("The data is coded differently. Read it with schema=model.schema.")
            X, offset = X.X, X.offset if offset is None else offset
        if offset is None and (names := names_in(self.schema.offset_column)):
            raise InputError(f"The model needs the offset {listing(names)}.")
        if offset is None and (name := self.schema.exposure_column):
            raise InputError(f"The model needs the offset, the logarithm of {quoted(name)}.")
        X = as_matrix(X)
        if X.shape[1] != len(self.x):
            raise InputError(f"X has {X.shape[1]:,} columns, but the model has {len(self.x):,}.")
        if self.schema.means is not None and not sparse.issparse(X) and (gaps := np.isnan(X)).any():
            X = np.where(gaps, self.schema.means, X)
        with np.errstate(all="ignore"):
            scores = np.asarray(X @ self.x) + self.intercept
            if offset is not None:
                scores += checked_offset(offset, scores.shape)
        # BLAS may skip the columns whose coefficient is zero, so look at X as well.
        values = X.data if sparse.issparse(X) else X
        if not (np.isfinite(scores).all() and np.isfinite(values).all()):
            rows = np.argwhere(~np.isfinite(scores if sparse.issparse(X) else np.c_[scores, X]))
            raise InputError(
                f"X has NaN, infinity or too large a value in row {rows[0, 0]}, counting from 0."
            )
        return scores


def _coded(frame: Any, schema: Schema, offset_given: bool) -> Dataset:
    # Every row needs its prediction, so none may be dropped.
    missing = "mean" if schema.missing == "mean" else "error"
    if offset_given:
        unused = (
            *schema.unused,
            *names_in(schema.offset_column),
            *names_in(schema.exposure_column),
        )
        schema = attrs.evolve(schema, offset_column=None, exposure_column=None, unused=unused)
    data = read(frame, schema=schema, missing=missing, labelled=False)
    if not data.kept.all():
        raise InputError(f"The offset is missing in row {data.kept.argmin()}, counting from 0.")
    for note in data.notes:
        warnings.warn(note, stacklevel=4)
    return data


def checked_kind(model: Model, kind: str | None) -> str:
    """The kind of prediction, if the model can give it."""
    fitted = f"This model (loss {model.parts.get('loss')!r:.60})"
    if model.task == "none":
        raise InputError(f"{fitted} is not a linear predictor. Its solution is Model.load(...).x.")
    offered = ["values"] if model.task in NUMERIC_TASKS else ["labels"]
    offered += ["probabilities"] if model.classes is not None and model._response else []
    if kind is not None and kind not in KINDS:
        raise InputError(f"There is no kind of prediction {kind!r}. {did_you_mean(kind, KINDS)}")
    if kind not in (None, *offered, "scores"):
        raise InputError(f"{fitted} gives no {kind}, only {', '.join(offered)} and scores.")
    return kind or offered[0]


def check_threshold(model: Model, threshold: float | None) -> None:
    if threshold is None:
        return
    if model.task != "binary":
        raise InputError("--threshold needs a model with two labels.")
    if model._response is None:
        raise InputError("--threshold is a probability, and this model's loss gives none.")
    if not 0 <= threshold <= 1:
        raise InputError(f"--threshold must be a probability from 0 to 1, not {threshold:g}.")


def label_places(model: Model, scores: np.ndarray, threshold: float | None = None) -> np.ndarray:
    """Each row's predicted position in `classes`. The second wins above the `threshold`."""
    if threshold is not None:
        return (from_scores(model, scores, "probabilities")[:, 1] > threshold) * 1
    return (scores > 0) * 1 if scores.ndim == 1 else scores.argmax(axis=1)


def output_names(model: Model) -> list[str]:
    """The label or the target behind each column of a prediction."""
    if model.classes is not None:
        return list(map(as_text, model.classes.tolist()))
    several = isinstance(model.schema.target, tuple)
    return list(names_in(model.schema.target)) if several else positions(np.size(model.intercept))


def from_scores(
    model: Model, scores: np.ndarray, kind: str, threshold: float | None = None
) -> np.ndarray:
    """Predictions of a kind that `checked_kind` has allowed."""
    if kind == "scores":
        return scores
    if kind == "labels":
        assert model.classes is not None
        return model.classes[label_places(model, scores, threshold)]
    formula = FORMULAS[model.task].get(model._response or "")
    respond = formula or (model._loss or installed_loss(model._response_loss)).response
    with np.errstate(over="ignore"):
        response = respond(scores.copy())
    if response is None:
        raise InputError(f"The loss {model.parts.get('loss')!r} gives no {kind}.")
    if model.task != "binary":
        return response
    # Both binary formulas are symmetric, and 1 - p would round a small probability to zero.
    return np.column_stack((formula(-scores) if formula else 1 - response, response))
