"""The fused loss kernels, with the signatures of PointwiseLoss.fused and .fused_conjugate."""

import numpy as np

from pqframe._native import ffi, lib
from pqframe.errors import InputError
from pqframe.linalg.native import Array, doubles, shaped

FAMILIES = {
    "gamma": lib.PQ_GAMMA,
    "tweedie": lib.PQ_TWEEDIE,
    "negative-binomial": lib.PQ_NEGATIVE_BINOMIAL,
    "binomial-proportions": lib.PQ_PROPORTIONS,
}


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


def _family(name: str, parameter: float) -> object:
    if name not in FAMILIES:
        raise InputError(f"There is no kernel {name!r}. The families are {', '.join(FAMILIES)}.")
    return ffi.new("pq_family *", (FAMILIES[name], parameter))


def fused_family(
    family: tuple[str, float], z: Array, y: Array, weights: Array, threads: int
) -> tuple[float, Array, Array]:
    """The loss gamma, tweedie, negative-binomial or binomial-proportions.

    `family` is that name, and its power or theta, or 0 if it has neither.
    """
    slope, curvature = np.empty(len(z)), np.empty(len(z))
    vectors = *_pointers(z, y, weights), doubles(slope), doubles(curvature)
    return lib.pq_family_loss(_family(*family), len(z), *vectors, threads), slope, curvature


def fused_family_conjugate(
    family: tuple[str, float], slope: Array, y: Array, weights: Array, factor: float, threads: int
) -> float:
    vectors = _pointers(slope, y, weights)
    return lib.pq_family_conjugate(_family(*family), len(slope), *vectors, factor, threads)


def fused_squared(z: Array, y: Array, weights: Array) -> tuple[float, Array, Array]:
    """(z - y)^2 / 2."""
    slope = np.empty(len(z))
    return lib.pq_squared(len(z), *_pointers(z, y, weights), doubles(slope)), slope, weights


def fused_squared_conjugate(slope: Array, y: Array, weights: Array, factor: float) -> float:
    return lib.pq_squared_conjugate(len(slope), *_pointers(slope, y, weights), factor)
