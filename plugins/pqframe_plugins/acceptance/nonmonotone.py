"""Grippo, Lampariello and Lucidi, "A Nonmonotone Line Search Technique for Newton's Method"."""

import collections
import sys

import attrs

from pqframe.parts import Retry, Trial, options
from pqframe_plugins.acceptance.armijo import Armijo

# Objectives this close, relative to their size, differ by rounding, which must excuse no step.
_ROUNDING = 64 * sys.float_info.epsilon


@attrs.frozen(kw_only=True)
class Nonmonotone:
    """Armijo's test, against the highest of the last `memory` objectives. F may rise for a while,
    so fewer steps are shortened. With memory=1 it is `armijo`."""

    memory: int = options.count(10, most=1000)
    c: float = options.number(1e-4, above=0, below=0.5)
    beta: float = options.number(0.5, above=0, below=1)

    def new_judge(self) -> "_Judge":
        return _Judge(Armijo(c=self.c, beta=self.beta), collections.deque(maxlen=self.memory - 1))


@attrs.define
class _Judge:
    armijo: Armijo
    #: Where the last accepted steps began.
    earlier: collections.deque[float]

    def judge(self, trial: Trial) -> Retry | None:
        here = trial.base.objective
        headroom = max(self.earlier, default=here) - here - _ROUNDING * abs(here)
        excused = headroom > 0 and trial.actual <= headroom + self.armijo.c * trial.linear
        retry = None if excused else self.armijo.judge(trial)
        if retry is None:
            self.earlier.append(here)
        return retry
