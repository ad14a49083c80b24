"""The fused loss kernels, with the signatures of PointwiseLoss.fused and .fused_conjugate."""

import numpy as np

from pqframe._native import lib
from pqframe.linalg.native import Array, doubles, shaped


def _pointers(*arrays: Array) -> list[object]:
    shape = (len(arrays[0]),)
    return [doubles(shaped(array, shape, "An argument")) for array in arrays]


def fused_logistic(z: Array, y: Array, weights: Array, threads: int) -> tuple[float, Array, Array]:
    """log(1 + exp(-y z)) for y in {-1, 1}, with one exp a row."""
    slope, curvature = np.empty(len(z)), np.empty(len(z))
    inputs = _pointers(z, y, weights)
    return (
        lib.pq_logistic(len(z), *inputs, doubles(slope), doubles(curvature), threads),
        slope,
        curvature,
    )


def fused_logistic_conjugate(
    slope: Array, y: Array, weights: Array, factor: float, threads: int
) -> float:
    return lib.pq_logistic_conjugate(len(slope), *_pointers(slope, y, weights), factor, threads)


def fused_squared(z: Array, y: Array, weights: Array) -> tuple[float, Array, Array]:
    """(z - y)^2 / 2."""
    slope = np.empty(len(z))
    return lib.pq_squared(len(z), *_pointers(z, y, weights), doubles(slope)), slope, weights


def fused_squared_conjugate(slope: Array, y: Array, weights: Array, factor: float) -> float:
    return lib.pq_squared_conjugate(len(slope), *_pointers(slope, y, weights), factor)
