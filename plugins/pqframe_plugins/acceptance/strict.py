import attrs

from pqframe.parts import Retry, Trial, options


@attrs.frozen(kw_only=True)
class Strict:
    """Accept when F <= Q: the model must lie above the objective. Otherwise stiffen by 1 / beta."""

    beta: float = options.number(0.5, above=0, below=1)

    majorizes = True

    def judge(self, trial: Trial) -> Retry | None:
        return None if trial.excess <= 0 else Retry(self.beta)
