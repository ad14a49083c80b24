"""What the analyst asked of a fit, apart from how to read the data."""

from collections.abc import Mapping
from typing import Any

import attrs

from pqframe.analysis.measures import metric_named
from pqframe.errors import InputError, did_you_mean
from pqframe.selection.progress import Report
from pqframe.selection.search import RULES
from pqframe.solver.settings import non_negative


@attrs.frozen(kw_only=True, eq=False)
class Request:
    """Fields are named as the arguments of `pqframe.fit` are. None leaves the choice to it."""

    loss: Any = None
    regularizer: Any = None
    folds: Any = None
    rule: str = "best"
    metric: str = "loss"
    lam: float | None = None
    relax: bool = False
    adaptive: bool = False
    standardize: bool = True
    progress: bool | Report = False
    #: Further arguments of `pqframe.solve`, such as intercept, class_weight, tol and seed.
    options: Mapping[str, Any] = attrs.Factory(dict)

    def __attrs_post_init__(self) -> None:
        if self.rule not in RULES:
            raise InputError(
                f"There is no rule {self.rule!r}. {did_you_mean(str(self.rule), RULES)}"
            )
        metric_named(self.metric)
        if self.lam is not None:
            non_negative("lam", self.lam)
            if self.rule != "best":
                raise InputError("Give --lam or --rule, not both.")

    @property
    def seed(self) -> int:
        return self.options.get("seed", 0)
