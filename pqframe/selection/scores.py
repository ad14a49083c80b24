"""The folds' held-out scores: which lam they choose, and whether a smaller one could be better."""

import attrs
import numpy as np

from pqframe.linalg.native import Array

#: Neighbours differ by a fifth. A curve is so flat at its minimum that a finer grid gains nothing.
LAMS_PER_DECADE = 12
# A curve has turned when, this many lams after the best, it is a standard error higher; or higher
# in fold after fold, and by a share of what the model had gained.
_PAST_THE_BEST, _PAIRED_ERRORS, _CLEAR_SHARE = 3, 2.0, 0.01
# It is level when its last stretch gained little beside both the noise and the gain so far, or
# next to nothing beside the gain alone.
_LEVEL_ERRORS, _LEVEL_SHARE, _NEGLIGIBLE_SHARE = 0.05, 0.01, 1e-5
# With collinear columns, such as spectra, a curve can lie level and then fall again. So a level
# is believed only when this share of the coefficients is in use; or deep down, if new ones came
# in and did not help; or deeper still.
_FULL, _DEEP, _DEEPER = 0.5, 3 * LAMS_PER_DECADE, 5 * LAMS_PER_DECADE
# A curve that has not beaten the null model is level only below this, where ridge too has let go.
_DEEPEST = 7 * LAMS_PER_DECADE
_GROWN = 1.25  # the growth in a decade that is more than a column coming and going


@attrs.frozen(eq=False)
class Scores:
    """Lower is better."""

    #: A row for each fold and a column for each lam, from the largest.
    by_fold: Array
    #: Each fold's share of the held-out weight.
    shares: Array
    mean: Array

    @classmethod
    def of(cls, by_fold: Array, weights: Array) -> "Scores":
        """A fold that has no score at all, such as an AUC of one class, is left out."""
        known = ~np.isnan(by_fold).all(axis=1)
        if known.any():
            by_fold, weights = by_fold[known], weights[known]
        by_fold, shares = np.where(np.isnan(by_fold), np.inf, by_fold), weights / weights.sum()
        return cls(by_fold, shares, (shares[:, None] * by_fold).sum(axis=0))

    @property
    def standard_errors(self) -> Array:
        """Of `mean`, from the spread of the folds. Zero with only one."""
        return self._error_of(self.by_fold)

    def _error_of(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            spread = self.shares @ np.square(values - self.shares @ values)
            return np.sqrt(spread / max(len(values) - 1, 1))

    def _paired_noise(self, first: int, second: int) -> Array:
        return _PAIRED_ERRORS * self._error_of(self.by_fold[:, first] - self.by_fold[:, second])

    def is_beaten_by(self, first_fold_score: float) -> bool:
        """Whether that is clearly below the first fold's score at the best lam."""
        best = int(self.mean.argmin())
        error, gain = self._error_of(self.by_fold[:, best]), self.mean[0] - self.mean[best]
        return bool(first_fold_score < self.by_fold[0, best] - max(error, _CLEAR_SHARE * gain))

    def choice(self, rule: str) -> int:
        """Scores that differ by rounding alone are tied, and a tie goes to the larger lam."""
        best = int(self.mean.argmin())
        margin = np.nan_to_num(self._error_of(self.by_fold[:, best])) if rule == "one-se" else 0
        return int(np.argmax(self.mean <= self.mean[best] + margin + 1e-13 * abs(self.mean[best])))

    def ending(self, used: Array) -> str | None:
        """How the curve has ended, if it has. `used` is the share of non-zeros at each lam."""
        mean, best = self.mean, int(self.mean.argmin())
        if not np.isfinite(mean[-1]):
            return "turned"
        error, gain = self._error_of(self.by_fold[:, best]), mean[0] - mean[best]
        has_gained = gain > min(error, self._paired_noise(0, best))
        if len(mean) - best > _PAST_THE_BEST:
            noise = min(error, self._paired_noise(-1, best)) if has_gained else error
            if mean[-1] - mean[best] > max(noise, _CLEAR_SHARE * gain):
                return "turned"
        is_full = used[-1] >= _FULL
        stretch = LAMS_PER_DECADE // 2 if is_full else LAMS_PER_DECADE
        if len(mean) <= (stretch if has_gained else _DEEPEST):
            return None
        if is_full or len(mean) > (_DEEP if used[-1] > _GROWN * used[-1 - stretch] else _DEEPER):
            little = max(min(_LEVEL_ERRORS * error, _LEVEL_SHARE * gain), _NEGLIGIBLE_SHARE * gain)
            if mean[:-stretch].min() - mean[best] <= little:
                return "level"
        return None
