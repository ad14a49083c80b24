"""Everything that a fit found. What only a report needs is worked out when it is asked for."""

import functools
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from pqframe.analysis.evidence import Evidence
from pqframe.analysis.record import Record, used_features
from pqframe.analysis.refinements import Choice
from pqframe.io.coding.policy import Decision
from pqframe.io.model.fitted import Model
from pqframe.io.model.response import recognise
from pqframe.linalg.native import Array
from pqframe.problem.datafit import Datafit
from pqframe.selection.search import Search


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Findings:
    #: As yet without the record.
    model: Model
    loss: Datafit
    rows: int
    weighted: bool
    searched: bool
    metric: str
    decisions: Sequence[Decision]
    search: Search
    choice: Choice
    #: The standard deviation of each feature.
    spreads: Array
    _measure: Callable[[], Evidence]

    @functools.cached_property
    def evidence(self) -> Evidence:
        return self._measure()

    def record(self) -> Record:
        solves, tally = self.choice.solves, self.evidence.model
        gaps = [solve.gap for solve in solves if solve.certified and solve.gap is not None]
        return Record(
            rows=self.rows,
            folds=len(self.choice.fold_fits),
            searched=self.searched,
            weighted=self.weighted,
            decisions=self.decisions,
            quality=self.evidence.quality(self.loss),
            confusion=None if tally is None else tally.confusion,
            spreads=self.spreads[used_features(self.model.x)],
            ratio=self._ratio(),
            gap=max(gaps) if len(gaps) == len(solves) else None,
        )

    def _ratio(self) -> str:
        if self.model.x.ndim > 1:
            return ""
        response = recognise(self.loss, self.model.task, 1)
        if response != "exp":
            return "odds ratio" if response == "logistic" else ""
        if self.loss.shift_invariant:
            return "hazard ratio"
        return "rate ratio" if self.loss.saturates else "mean ratio"

    @functools.cached_property
    def nonzeros(self) -> Array:
        """At each lam, the mean over the folds."""
        lams = range(len(self.search.lams))
        return np.array([np.mean([f.nonzeros for f in self.search.fold_fits(i)]) for i in lams])

    def mean_fit(self, index: int) -> Array:
        """The folds' mean standardised coefficients at one lam."""
        x = np.mean([fit.x for fit in self.search.fold_fits(index)], axis=0)
        return (x.T * self.spreads).T
