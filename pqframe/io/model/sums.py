"""The sums behind the measures of a prediction. Those of two sets of rows merge."""

import attrs
import numpy as np

# Binned scores keep this many bits, and differ by at least 2**_FINEST.
_SCORE_BITS, _FINEST = 11, -14


@attrs.frozen(eq=False)
class Ranking:
    """The weight of each of two labels at each distinct score, in increasing order."""

    scores: np.ndarray
    negative: np.ndarray
    positive: np.ndarray

    @classmethod
    def of(cls, scores: np.ndarray, negative: np.ndarray, positive: np.ndarray) -> "Ranking":
        distinct, places = np.unique(scores, return_inverse=True)
        return cls(distinct, np.bincount(places, negative), np.bincount(places, positive))

    def merged(self, other: "Ranking") -> "Ranking":
        return self.of(*map(np.append, attrs.astuple(self), attrs.astuple(other)))

    def binned(self) -> "Ranking":
        step = np.ldexp(1.0, np.maximum(np.frexp(self.scores)[1] - _SCORE_BITS, _FINEST))
        return self.of(np.rint(self.scores / step) * step, self.negative, self.positive)

    @property
    def auc(self) -> float | None:
        """The chance that a positive row scores above a negative one. A tie counts half."""
        if not (self.negative.any() and self.positive.any()):
            return None
        below = (np.cumsum(self.negative) - self.negative / 2) / self.negative.sum()
        return float(below @ self.positive / self.positive.sum())


@attrs.frozen(eq=False)
class Spread:
    """Each target's mean and its sum of squares about that, over rows of this total weight."""

    weight: float
    mean: np.ndarray
    squares: np.ndarray

    @classmethod
    def of(cls, y: np.ndarray, weights: np.ndarray) -> "Spread":
        # About the first row, so that a constant target has no spread at all.
        mean = y[0] + weights @ (y - y[0]) / weights.sum()
        return cls(float(weights.sum()), mean, weights @ (y - mean) ** 2)

    def merged(self, other: "Spread") -> "Spread":
        weight, apart = self.weight + other.weight, other.mean - self.mean
        share = other.weight / weight
        squares = self.squares + other.squares + apart**2 * self.weight * share
        return Spread(weight, self.mean + apart * share, squares)


@attrs.frozen(eq=False)
class Tally:
    """`Tally()` is that of no rows."""

    weight: float = 0.0
    #: Weighted sums over the rows: of "accuracy", "log_loss", "mae", "deviance" or "squared_error".
    #: The last has an entry for each target.
    sums: dict[str, np.ndarray] = attrs.Factory(dict)
    #: The weight of each true label (row) and predicted label (column).
    confusion: np.ndarray | None = None
    ranking: Ranking | None = None
    spread: Spread | None = None

    def merged(self, other: "Tally") -> "Tally":
        if not (self.weight and other.weight):
            return self if self.weight else other
        confusion = self.confusion
        return Tally(
            self.weight + other.weight,
            {key: part + other.sums[key] for key, part in self.sums.items() if key in other.sums},
            None if confusion is None or other.confusion is None else confusion + other.confusion,
            self.ranking and other.ranking and self.ranking.merged(other.ranking),
            self.spread and other.spread and self.spread.merged(other.spread),
        )

    def compact(self) -> "Tally":
        """Of a size that does not grow with the rows. Only the AUC changes, and very little."""
        return attrs.evolve(self, ranking=self.ranking and self.ranking.binned())

    @property
    def measures(self) -> dict[str, float]:
        """Several targets have one RMSE over all entries, and the mean of their R²."""
        found = {key: float(part.mean() / self.weight) for key, part in self.sums.items()}
        if self.ranking and (auc := self.ranking.auc) is not None:
            found["auc"] = auc
        if self.spread:
            found = {"rmse": found.pop("squared_error") ** 0.5} | found
            if self.spread.squares.all():
                with np.errstate(invalid="ignore"):
                    found["r2"] = float(
                        1 - (self.sums["squared_error"] / self.spread.squares).mean()
                    )
        return found
