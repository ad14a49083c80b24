import attrs

from pqframe.parts import Retry, Trial, options


@attrs.frozen(kw_only=True)
class Relaxed:
    """Accept when F falls by eta times what the model predicts. Otherwise stiffen by 1 / beta."""

    eta: float = options.number(0.01, above=0, most=1)
    beta: float = options.number(0.5, above=0, below=1)

    @property
    def majorizes(self) -> bool:
        return self.eta == 1

    def judge(self, trial: Trial) -> Retry | None:
        # actual - eta * predicted, rearranged so that it is also defined at eta = 1 when the
        # base point is outside the regularizer's domain.
        allowance = 0.0 if self.eta == 1 else (self.eta - 1) * trial.predicted
        return None if trial.excess <= allowance else Retry(self.beta)
