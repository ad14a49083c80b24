"""When the next full check is due."""

import math

from pqframe.stopping.records import Verdict

# The share of the violation that may be left at the next check. While columns wait outside the
# working set, solving on it exactly would be wasted.
_LEFT_WHILE_WAITING, _LEFT_OTHERWISE = 0.25, 0.02
# With no progress, checks come after 8, 16, 24 and then every 30 iterations.
_PATIENCE_STEP, _MOST_PATIENCE = 8, 30


class CheckSchedule:
    """A check is due after enough progress, or after long enough without it."""

    def __init__(self) -> None:
        self._goal = self._hopeful = math.inf
        self._waited = self._patience = 0

    def step(self, violation: float) -> bool:
        """Count an iteration, and return whether a check is due whatever the rule thinks."""
        self._waited += 1
        return violation <= self._goal or self._waited >= self._patience

    def hopeful(self, violation: float) -> bool:
        """Whether enough has changed since the rule last said no."""
        return violation <= self._hopeful

    def checked(self, verdict: Verdict) -> None:
        self._waited, self._patience = 0, min(self._patience + _PATIENCE_STEP, _MOST_PATIENCE)
        if verdict.hopeful_violation is not None:
            self._hopeful = verdict.hopeful_violation

    def plan(self, violation: float, new_columns: bool, columns_waiting: bool) -> None:
        """Set the next goal, once the working set has been revised."""
        self._goal = violation * (_LEFT_WHILE_WAITING if columns_waiting else _LEFT_OTHERWISE)
        if new_columns:
            self._hopeful = math.inf
