"""`fit` on shards against `fit` in memory, with the threads of this process as workers."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pytest

import pqframe
from pqframe.dask import count_traffic, read_table


def agree(ours, local):
    assert ours.model.schema.feature_names == local.model.schema.feature_names
    assert ours.decisions == local.decisions
    assert ours.model.report["objective"] == pytest.approx(local.model.report["objective"], 1e-5)
    if ours.model.x.ndim == 1:  # those of several classes need not be unique
        np.testing.assert_allclose(ours.model.x, local.model.x, rtol=0.01, atol=1e-4)
    assert ours.quality == pytest.approx(local.quality, rel=0.01, abs=1e-3)
    assert ours.null_quality == pytest.approx(local.null_quality, rel=0.01, abs=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"target": "bought", "fold_column": "fold", "metric": "auc"},
        {"target": "city", "fold_column": "fold", "lam": 0.05, "class_weight": "balanced"},
        {"target": "visits", "exposure_column": "spend", "group_column": "age", "lam": 1e-2},
        {"target": "spend", "fold_column": "fold", "lam": 0.1, "relax": True},
    ],
)
def test_a_frame(table, options):
    table.loc[:79, "visits"] = None  # a whole partition, as a feature or as the target
    agree(pqframe.fit(dd.from_pandas(table, 3), **options), pqframe.fit(table, **options))


def test_a_class_in_one_fold_is_never_held_out(table):
    table.loc[200, "city"] = "Bern"
    options = {"target": "city", "fold_column": "fold", "lam": 0.05}
    with pytest.warns(UserWarning, match="'Bern' has 1 row"):
        agree(pqframe.fit(dd.from_pandas(table, 3), **options), pqframe.fit(table, **options))


def test_a_frame_with_its_target_and_folds_beside_it(table):
    table.loc[[3, 200], "bought"] = None
    ours, local = (
        pqframe.fit(f[["city", "age"]], f.bought, folds=f.fold, sample_weight=f.spend, lam=0.02)
        for f in (dd.from_pandas(table, 3), table)
    )
    agree(ours, local)


@pytest.mark.parametrize("missing", [None, "drop"])
def test_an_array_with_gaps(table, missing):
    X, y = table[["age", "spend"]].to_numpy(copy=True), table.visits.to_numpy(float)
    X[:50, 1] = y[100] = np.nan
    options = {"folds": table.fold.to_numpy(), "lam": 0.02, "missing": missing}
    ours = pqframe.fit(da.from_array(X, (50, 1)), da.from_array(y, 70), **options)
    agree(ours, pqframe.fit(X, y, **options))


def test_very_many_groups_are_hashed_and_stay_whole(table, monkeypatch):
    """Were a group split, its level would predict its own random target."""
    monkeypatch.setattr("pqframe.dask.subject._MOST_GROUPS", 10)
    table["level"] = table["group"] = [f"g{row % 20}" for row in range(240)]
    table["y"] = np.tile(np.random.default_rng(0).normal(size=20), 12)
    frame = dd.from_pandas(table[["level", "group", "y"]], 3)
    with pytest.warns(UserWarning, match="gives the target away"):
        fit = pqframe.fit(frame, target="y", group_column="group", lam=1e-3)
    assert fit.quality["r2"] < 0.1


def test_five_folds_need_little_more_than_the_round_trips_of_one_path(table, write_parts):
    rows = write_parts(table)
    with count_traffic() as five:
        fit = pqframe.fit(dd.read_parquet(rows), target="bought")
    with count_traffic() as one:
        pqframe.path(read_table(rows, target="bought"), lams=fit.curve["lam"], standardize=True)
    assert five.round_trips <= 1.5 * one.round_trips


def test_a_time_and_an_event_are_refused_with_the_reason(table):
    frame = dd.from_pandas(table.assign(event=table.fold % 2), 2)
    with pytest.raises(pqframe.InputError, match="ties rows to one another"):
        pqframe.fit(frame, target=["age", "event"])
