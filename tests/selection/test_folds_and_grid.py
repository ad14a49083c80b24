import warnings

import numpy as np
import pytest

import pqframe

rng = np.random.default_rng(0)
X = rng.normal(size=(60, 4))
TWO_EVENTS = np.r_[1.0, 1.0, np.zeros(58)]
TARGETS = {"poisson": TWO_EVENTS, "cox": np.c_[rng.random(60), TWO_EVENTS]}


def test_a_best_lam_at_the_end_of_the_grid_is_said():
    y = X[:, 0] + 0.1 * rng.normal(size=60)
    with pytest.warns(UserWarning, match="smaller lam_ratio"):
        pqframe.cross_validate(X, y, loss="lasso", n_lams=3, lam_ratio=0.5)
    with pytest.warns(UserWarning, match="smaller lams"):
        pqframe.cross_validate(X, y, loss="lasso", lams=[0.8, 0.4])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert pqframe.cross_validate(X, y, loss="lasso", lams=[0.8, 0.0]).best_lam == 0


@pytest.mark.filterwarnings("ignore:The best lam")
@pytest.mark.parametrize("loss", TARGETS)
def test_drawn_folds_part_rare_events(loss):
    for seed in range(8):
        cv = pqframe.cross_validate(X, TARGETS[loss], loss=loss, folds=2, lams=[0.1], seed=seed)
        assert cv.converged and [TWO_EVENTS[rows].sum() for rows in cv.held_out] == [1, 1]


@pytest.mark.parametrize("loss", TARGETS)
def test_a_fold_without_events_is_named(loss):
    with pytest.raises(pqframe.InputError, match="Fold 0 has no event"):
        pqframe.cross_validate(X, TARGETS[loss], loss=loss, folds=np.arange(60) // 12, n_lams=2)
