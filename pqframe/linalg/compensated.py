"""X w in twice the working precision, for huge coefficients that cancel."""

import numpy as np

from pqframe._native import lib
from pqframe.linalg.design import Design
from pqframe.linalg.native import Array, doubles, shaped


def compensated_matvec(design: Design, w: Array, intercept: Array | float) -> Array:
    """X w + intercept, rounded only once. w may have a column per output."""
    if w.ndim == 2:
        pairs = zip(w.T, np.broadcast_to(intercept, w.shape[1]), strict=True)
        return np.stack([compensated_matvec(design, *pair) for pair in pairs], axis=1)
    w = shaped(w, design.shape[1:], "w")
    high, low = np.full(design.shape[0], intercept, dtype=np.float64), np.zeros(design.shape[0])
    lib.pq_compensated_product(
        design.lines.struct, design.by_rows, doubles(w), doubles(high), doubles(low)
    )
    return high + low
