"""Handing arrays to C. The kernels check nothing, so what reaches them is checked here."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from pqframe._native import ffi, lib
from pqframe.errors import InputError, PluginError
from pqframe.linalg.threads import default_threads as default_threads

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

EPSILON = float(np.finfo(np.float64).eps)
NULL = ffi.NULL
_THREADED_DOT = 2000

# glibc maps and unmaps every large block, at a page fault for each 4 kB, until it has seen one
# freed. Freeing this untouched one lets the temporaries of each iteration reuse their memory.
np.empty(30 << 20, np.uint8)

# These refuse arrays that are not contiguous, but trust the dtype.
doubles = partial(ffi.from_buffer, ffi.typeof("double[]"))
int32s = partial(ffi.from_buffer, ffi.typeof("int32_t[]"))
addresses = partial(ffi.from_buffer, ffi.typeof("uintptr_t[]"))
_INT64S = ffi.typeof("int64_t[]")


def int64s(array: NDArray[np.integer]) -> object:
    """Widens a copy if need be, since NumPy 1 on Windows makes 32-bit integers by default.

    So an array that a kernel fills must be made as int64, and the result kept while C uses it.
    """
    return ffi.from_buffer(_INT64S, array if array.itemsize == 8 else array.astype(np.int64))


def doubles_or_null(array: Array | None) -> object:
    return NULL if array is None else doubles(array)


def shaped(array: object, shape: tuple[int, ...], what: str) -> Array:
    """`array` as contiguous float64, which must have this shape."""
    result = np.ascontiguousarray(array, dtype=np.float64)
    if result.shape != shape:
        raise InputError(f"{what} has shape {result.shape}, but must have shape {shape}.")
    return result


def returned(array: object, shape: tuple[int, ...], part: object, method: str) -> Array:
    """What a part's method returned, as contiguous float64, which must have this shape."""
    result = np.ascontiguousarray(array, dtype=np.float64)
    if result.shape != shape:
        raise PluginError(
            f"{type(part).__name__}.{method} returned shape {np.asarray(array).shape}, not {shape}."
        )
    return result


def dot(a: Array, b: Array) -> float:
    """The sum of a * b. On long arrays BLAS would wake its threads, which then fight ours."""
    if a.size < _THREADED_DOT:
        return float(np.vdot(a, b))
    return lib.pq_dot(a.size, doubles(shaped(a, a.shape, "a")), doubles(shaped(b, a.shape, "b")))


def succeeded(code: int) -> None:
    if code < 0:
        raise MemoryError("A kernel could not allocate its work space.")
