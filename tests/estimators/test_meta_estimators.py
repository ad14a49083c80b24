"""What scikit-learn's meta-estimators ask of an estimator, beyond its own checks."""

import numpy as np
import pytest
import sklearn
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GroupKFold, KFold, cross_validate

import pqframe.sklearn as pq

RNG = np.random.default_rng(0)
X = RNG.normal(size=(120, 10))
Y = X @ np.geomspace(3, 0.1, 10) + RNG.normal(size=120)
GROUPS = np.arange(120) % 8


@pytest.mark.parametrize(
    "estimator",
    [
        pq.SparseLogisticRegression(0.02),
        pq.SparseLogisticRegressionCV(alphas=[0.02], cv=2),
        pq.CompositeClassifier(0.02),
        pq.CompositeClassifier(0.02, regularizer="sparse-group:size=2"),
        pq.CompositeRegressor(0.02, regularizer="elastic-net:l1_ratio=1"),
        pq.Lasso(0.02),
    ],
    ids=repr,
)
def test_select_from_model_keeps_every_nonzero(estimator):
    chooser = SelectFromModel(estimator).fit(X, Y > 0)
    sizes = np.abs(chooser.estimator_.coef_).ravel()
    assert 0 < sizes[sizes > 0].min() < sizes.mean()
    assert (chooser.get_support() == (sizes > 0)).all()


def test_select_from_model_still_selects_under_ridge():
    assert SelectFromModel(pq.CompositeRegressor(regularizer="ridge")).fit(X, Y).threshold_ > 0.1


@pytest.mark.parametrize("estimator", [pq.SparseLogisticRegressionCV, pq.LassoCV])
@pytest.mark.parametrize("name", ["groups", "sites"])
def test_metadata_reaches_the_inner_splitter(estimator, name):
    train, y = np.arange(80), Y > 0
    by_hand = list(GroupKFold(3).split(train, groups=GROUPS[train]))
    expected = estimator(alphas=4, cv=by_hand).fit(X[train], y[train], 1 + GROUPS[train])
    with sklearn.config_context(enable_metadata_routing=True):
        inner = GroupKFold(3).set_split_request(groups=name)
        model = estimator(alphas=4, cv=inner).set_fit_request(sample_weight=True)
        model.set_score_request(sample_weight=False)
        params = {name: GROUPS, "sample_weight": 1 + GROUPS}
        outer = [(train, np.arange(80, 120))]
        (fitted,) = cross_validate(model, X, y, cv=outer, params=params, return_estimator=True)[
            "estimator"
        ]
    scores = "mse_path_" if estimator is pq.LassoCV else "score_path_"
    np.testing.assert_allclose(getattr(fitted, scores), getattr(expected, scores))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("inner", [KFold(2), GroupKFold(2)], ids=repr)
def test_groups_for_the_outer_splitter_alone_and_by_the_estimators_own_request(inner):
    y, outer = Y > 0, GroupKFold(2)
    with sklearn.config_context(enable_metadata_routing=True):
        model = pq.SparseLogisticRegressionCV(alphas=3, cv=inner)
        if isinstance(inner, GroupKFold):
            model.set_fit_request(groups=True)
        run = cross_validate(
            model, X, y, cv=outer, params={"groups": GROUPS}, return_estimator=True
        )
    for fitted, (train, _) in zip(run["estimator"], outer.split(X, y, GROUPS), strict=True):
        groups = GROUPS[train] if isinstance(inner, GroupKFold) else None
        by_hand = list(inner.split(train, groups=groups))
        expected = pq.SparseLogisticRegressionCV(alphas=3, cv=by_hand).fit(X[train], y[train])
        np.testing.assert_allclose(fitted.score_path_, expected.score_path_)
