"""What a part is tried on: the author's own data where given, and seeded data otherwise."""

import numbers
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from pqframe.contracts.capabilities import member
from pqframe.linalg.native import Array

ROWS = 120


@attrs.frozen(eq=False)
class Sample:
    X: Any
    y: Any
    x0: Array | None
    rng: np.random.Generator

    def targets(self, rows: int) -> Iterator[Any]:
        """Kinds of numeric target, from the least restricted to the most."""
        rng = self.rng
        yield 2 * rng.normal(size=rows)
        yield rng.poisson(2, rows).astype(np.float64)
        yield rng.gamma(2, size=rows) + 0.05
        yield rng.poisson(2, rows) + 1.0
        yield rng.uniform(0.05, 0.95, rows)
        yield (np.arange(rows) % 2).astype(np.float64)
        yield np.arange(rows) % 2 * 2.0 - 1

    def shapes(self, part: Any, *defaults: tuple[int, ...]) -> list[tuple[int, ...]]:
        """Shapes of coefficients to try: the author's, or else any that the options suggest."""
        if self.x0 is not None:
            return [self.x0.shape]
        if self.X is not None:
            return [(np.shape(self.X)[1],)]
        names = [f.name for f in attrs.fields(type(part))] if attrs.has(type(part)) else []
        options = [member(part, name) for name in names] or member(part, "__dict__", {}).values()
        return list(dict.fromkeys([*defaults, *(s for o in options for s in _suggested(o))]))


def _suggested(option: Any) -> Iterator[tuple[int, ...]]:
    if isinstance(option, np.ndarray) and option.ndim:
        yield from (option.shape[:1], option.shape, option.shape[-1:])
    elif isinstance(option, list | tuple) and option:
        yield (len(option),)
        if all(isinstance(item, list | tuple | np.ndarray) for item in option):
            yield (sum(map(len, option)),)
    elif isinstance(option, numbers.Integral) and 1 < int(option) <= 100:
        yield (2 * int(option),)
