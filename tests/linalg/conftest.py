import attrs
import numpy as np
import pytest
import scipy.sparse as sp

from pqframe._native import lib
from pqframe.linalg.design import Design
from pqframe.linalg.matrices import as_matrix

ISAS = {"portable": lib.PQ_PORTABLE, "avx2": lib.PQ_AVX2, "avx512": lib.PQ_AVX512}
RUNNABLE = [name for name, isa in ISAS.items() if isa <= lib.pq_best_isa()]
STORAGES = [
    *(f"{order}-{values}" for order in ("C", "F", "strided") for values in ("float64", "float32")),
    *(
        f"{layout}-{values}-{indices}"
        for layout in ("csr", "csc")
        for values in ("float64", "float32", "ones")
        for indices in ("int32", "int64")
    ),
]


@pytest.fixture(autouse=True, params=RUNNABLE)
def isa(request):
    """Every test in this folder runs on every instruction set that the machine has."""
    assert lib.pq_use_isa(ISAS[request.param])
    yield
    lib.pq_use_isa(lib.pq_best_isa())


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@attrs.frozen
class Storage:
    layout: str
    values: str
    indices: str | None = None

    def matrix(self, shape, density=0.5):
        """A random matrix as a user would store it, and the same as a float64 array."""
        rng = np.random.default_rng(shape)
        dtype = np.float32 if self.values == "float32" else np.float64
        A = np.ones(shape) if self.values == "ones" else rng.uniform(-1, 2, shape).astype(dtype)
        A *= rng.random(shape) < density
        if min(shape) > 4:
            A[3] = A[:, 2] = 0
        if self.layout == "strided":
            X = np.full((2 * shape[0], shape[1] + 1), np.nan, dtype)[::-2, 1:]
            X[:] = A
        elif self.indices is None:
            X = np.array(A, order=self.layout)
        else:
            X = sp.csr_array(A) if self.layout == "csr" else sp.csc_array(A)
            X.indices, X.indptr = X.indices.astype(self.indices), X.indptr.astype(self.indices)
        return X, A.astype(np.float64)

    def designs(self, shape, density=0.5):
        """That matrix as a Design on 1, 2 and 3 threads, and as a float64 array."""
        X, A = self.matrix(shape, density)
        return [Design.of(as_matrix(X), threads) for threads in (1, 2, 3)], A


@pytest.fixture(params=STORAGES)
def storage(request):
    return Storage(*request.param.split("-"))
