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


@pytest.mark.parametrize("job", [pqframe.path, pqframe.cross_validate])
def test_a_loss_that_does_not_split_by_rows_is_refused_with_the_reason(job):
    with pytest.raises(pqframe.InputError, match="'cox' ties rows to one another"):
        job(X, np.c_[Y + 1, Y], loss="cox")


@pytest.mark.parametrize(
    "name", ["CoxRegression", "GraphicalLasso", "GraphicalLassoCV", "LogisticRegressionCV"]
)
def test_estimators_that_need_all_rows_at_once(name):
    with pytest.raises(pqframe.InputError, match=rf"^{name} needs the rows"):
        getattr(pqframe.sklearn, name)().fit(X, Y)
