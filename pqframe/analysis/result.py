"""What `pqframe.fit` returns."""

import functools
import os

import attrs
import numpy as np

from pqframe.analysis.coefficients import Coefficients, save_coefficients
from pqframe.analysis.findings import Findings
from pqframe.analysis.page import MOST_SHOWN, fragment, page
from pqframe.analysis.record import KEY, LazyRecord
from pqframe.analysis.report import Report, Wording, in_python
from pqframe.io.atomic import replacing
from pqframe.io.model.fitted import Model

_SHOWN_IN_NOTEBOOK = 20


class FitResult:
    """A model, how it was chosen, and how good it is. Printing it gives the report."""

    def __init__(self, findings: Findings, wording: Wording = in_python) -> None:
        self._findings, self._wording = findings, wording
        self._stored, bare = LazyRecord(findings.record), findings.model
        #: Fitted to all the rows. It has `x`, `intercept`, `predict` and `save`.
        self.model: Model = attrs.evolve(bare, settings=bare.settings | {KEY: self._stored})

    @property
    def lam(self) -> float:
        return self._findings.choice.result.lam

    @property
    def converged(self) -> bool:
        """Whether the model meets `tol`."""
        return self._findings.choice.result.converged

    @property
    def decisions(self) -> list[str]:
        """A sentence for each decision and warning, with the argument that changes it."""
        return [self._wording(decision.line) for decision in self._findings.decisions]

    @property
    def quality(self) -> dict[str, float]:
        """Measures by name, such as "auc" or "r2", on the rows that the folds held out."""
        return {name: pair[0] for name, pair in self._stored.record.quality.items()}

    @property
    def null_quality(self) -> dict[str, float]:
        """The same measures of the model with an intercept alone."""
        return {name: pair[1] for name, pair in self._stored.record.quality.items()}

    @property
    def confusion(self) -> np.ndarray | None:
        """Held-out rows by true class and by predicted class, in the order of `model.classes`."""
        return self._stored.record.confusion

    @functools.cached_property
    def coefficients(self) -> Coefficients:
        """A mapping of columns, with `to_pandas()`. The largest standardised size comes first."""
        return Coefficients.of(self.model, self._stored.record)

    @property
    def curve(self) -> dict[str, np.ndarray]:
        """At each "lam", the folds' mean "score", its "standard_error" and their "nonzeros"."""
        findings, scores = self._findings, self._findings.choice.scores
        return {
            "lam": findings.search.lams,
            "score": scores.mean,
            "standard_error": scores.standard_errors,
            "nonzeros": findings.nonzeros,
        }

    def save_coefficients(self, path: str | os.PathLike[str]) -> None:
        """Write the intercept and the table of coefficients as CSV."""
        save_coefficients(self.model, path)

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write the report, with charts, as one HTML file. Needs the `plot` extra."""
        from pqframe.plots.analysis import charts

        report = Report.of(self.model, MOST_SHOWN, self._wording, whole_names=True)
        content = page(report, charts(self._findings)).encode()
        with replacing(path) as file:
            file.write(content)

    def __repr__(self) -> str:
        return "\n".join(Report.of(self.model, wording=self._wording).lines())

    def _repr_html_(self) -> str:
        return fragment(Report.of(self.model, _SHOWN_IN_NOTEBOOK, self._wording, whole_names=True))
