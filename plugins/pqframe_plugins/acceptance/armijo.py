import math

import attrs

from pqframe.parts import Retry, Trial, options


@attrs.frozen(kw_only=True)
class Armijo:
    """Accept when F falls by c times the model's linear term. Otherwise shorten the step, by at
    least beta, which needs neither a new subproblem nor a pass over the data."""

    c: float = options.number(1e-4, above=0, below=0.5)
    beta: float = options.number(0.5, above=0, below=1)

    def judge(self, trial: Trial) -> Retry | None:
        if trial.actual <= self.c * trial.linear:
            return None
        # The minimum of the parabola through what is known, kept within a safe range.
        best = -trial.linear / (2 * trial.rise) if 0 < trial.rise < math.inf else 0.3
        return Retry(min(max(best, 0.1), self.beta), shorten=True)
