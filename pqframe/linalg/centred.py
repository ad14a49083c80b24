"""The columns of a linear model as the solver sees them."""

import attrs
import numpy as np

from pqframe.linalg.design import Design
from pqframe.linalg.gram import gram, sample_rows
from pqframe.linalg.native import Array, dot


@attrs.frozen(eq=False)
class CentredColumns:
    """A column of ones if `lead` is 1, and then (X - center) * multiplier, without forming it."""

    design: Design
    lead: int
    center: Array
    multiplier: Array
    #: Of the rows. They add up to one.
    weights: Array
    #: For each column, 1 / its root mean square, or 1 if that is 0.
    units: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.weights), len(self.units)

    def matvec(self, v: Array) -> Array:
        w = self.multiplier * v[self.lead :]
        return self.design.matvec(w, (v[0] if self.lead else 0.0) - dot(self.center, w))

    def rmatvec(self, r: Array) -> Array:
        total = float(r.sum())
        return self.after(total, self.multiplier * (self.design.rmatvec(r) - total * self.center))

    def gram(self, sample: int = 0) -> Array:
        """The weighted Gram matrix, from about `sample` rows if that is given."""
        picks, weights = None, self.weights
        if 0 < sample < len(weights):
            picks, weights = sample_rows(weights, sample, 0)
        matrix = gram(self.design, weights, ones=bool(self.lead), center=self.center, picks=picks)
        factors = self.after(1.0, self.multiplier)
        return matrix * factors * factors[:, None]

    def dense(self) -> Array:
        """A copy, in Fortran order."""
        lines = self.design.lines.exported()
        lines = lines if self.design.lines.is_dense else lines.toarray()
        out = np.ones(self.shape, order="F")
        np.subtract(lines if self.design.by_rows else lines.T, self.center, out=out[:, self.lead :])
        out[:, self.lead :] *= self.multiplier
        return out

    def after(self, first: float, others: Array) -> Array:
        """A value for each column, from one for the ones and those for the columns of X."""
        return np.concatenate(((first,), others)) if self.lead else others
