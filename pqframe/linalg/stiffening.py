"""scale * H + shift * I, for any form."""

import functools
from typing import Any

import attrs

from pqframe.contracts.forms import Descend, Diagonal, Form, FormCapabilities
from pqframe.errors import InputError
from pqframe.linalg.native import Array, dot

# A multiple of H that proves too soft is raised past what was needed, at most this many times.
_OVERSHOOT, _MOST_ROUNDS = 1.2, 50


def stiffen(form: Form, scale: float, shift: float = 0.0) -> Form:
    """scale * form + shift * I, reusing the form's factors."""
    if not (scale > 0 and shift >= 0):
        raise InputError(f"Cannot stiffen a form by scale {scale} and shift {shift}.")
    if scale == 1 and shift == 0:
        return form
    offers = FormCapabilities.of(form, warn=False)
    if offers.stiffened is not None:
        return offers.stiffened(scale, shift)
    return _Stiffened(form, offers, scale, shift)


class _Stiffened:
    """A third party's form, stiffened. It offers `diagonal` and `descend` if that form does."""

    def __init__(self, form: Form, offers: FormCapabilities, scale: float, shift: float) -> None:
        self._form, self._scale, self._shift = form, scale, shift
        if offers.diagonal is not None:
            self.diagonal = functools.partial(self._diagonal, offers.diagonal)
        if offers.descend is not None:
            self.descend = functools.partial(self._descend, offers.descend)

    def matvec(self, v: Array) -> Array:
        return self._scale * self._form.matvec(v) + self._shift * v

    def _diagonal(self, diagonal: Diagonal) -> Array:
        return self._scale * diagonal() + self._shift

    def _descend(self, descend: Descend, model: Any, schedule: object) -> Array:
        """The form's own descent knows only H, but a multiple of H is the same as a fraction of
        the gradient and the penalty. A shift is replaced by a multiple that is as stiff along the
        step, so that the step lowers the stiffened model too."""
        multiple = self._scale
        for _ in range(_MOST_ROUNDS):
            penalty = model.penalty.at(model.penalty.lam / multiple)
            softened = attrs.evolve(
                model, form=self._form, gradient=model.gradient / multiple, penalty=penalty
            )
            u = descend(softened, schedule)
            d = u - model.center
            if not (self._shift and (curvature := dot(d, self._form.matvec(d))) > 0):
                break
            needed = self._scale + self._shift * dot(d, d) / curvature
            if needed <= multiple:
                break
            multiple = _OVERSHOOT * needed
        return u
