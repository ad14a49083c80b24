import attrs

from pqframe.parts import Array, DiagonalForm, Model, Setup


@attrs.frozen
class Prox:
    """The exact minimiser for a diagonal H: one proximal gradient step."""

    def refusal(self, setup: Setup) -> str | None:
        form = setup.form
        if not isinstance(form, DiagonalForm):
            return "The subsolver 'prox' needs a diagonal Hessian, such as 'identity'."
        if (setup.problem.penalty.admissible(form.entries) != form.entries).any():
            return "This regularizer's prox cannot take a different step in each coordinate."
        return None

    def solve(self, model: Model) -> Array:
        steps = 1 / model.form.entries
        return model.penalty.prox(model.center - steps * model.gradient, steps)
