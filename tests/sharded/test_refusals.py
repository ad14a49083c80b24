"""What cannot run on Dask says so, and computes nothing."""

import dask.array as da
import numpy as np
import pytest

import pqframe
import pqframe.sklearn


def never(block):
    raise AssertionError("The rows were gathered.")


X = da.ones((20, 3), chunks=(10, 3)).map_blocks(never, meta=np.empty((0, 0)))
Y = np.arange(20) % 2


def test_cross_validation_refuses_a_dask_array():
    with pytest.raises(pqframe.InputError, match=r"Cross-validation needs the rows.*compute"):
        pqframe.cross_validate(X, Y)


@pytest.mark.parametrize("name", pqframe.sklearn.__all__)
def test_estimators_refuse_a_dask_array(name):
    with pytest.raises(pqframe.InputError, match=rf"^{name} needs the rows.*pqframe\.solve"):
        getattr(pqframe.sklearn, name)().fit(X, Y)
