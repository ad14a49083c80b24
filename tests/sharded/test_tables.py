"""Folders, patterns, URLs and frames, coded by the workers: here the threads of this process."""

import os

import dask.array as da
import dask.dataframe as dd
import fsspec
import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

import pqframe
from pqframe.dask import count_traffic, read_table
from pqframe.dask.predictions import Order, write_predictions
from pqframe.io import Model, read
from pqframe.io.options import Options

pytestmark = pytest.mark.filterwarnings("ignore:The best lam is the smallest")


@pytest.fixture
def memory():
    system = fsspec.filesystem("memory")
    yield system
    system.rm("/sharded", recursive=True)


def fitted(table, target="bought", loss="logistic"):
    data = read(table, target=target, drop=["fold"])
    result = pqframe.solve(data.X, data.y, loss=loss, lam=0.01, tol=1e-10)
    return Model.from_result(result, schema=data.schema)


def agrees(source, table):
    shards, model = read_table(source, target="bought", drop=["fold"]), fitted(table)
    assert shards.schema.feature_names == model.schema.feature_names
    result = pqframe.solve(shards, lam=0.01, tol=1e-10)
    assert result.objective == pytest.approx(model.report["objective"], rel=1e-9)
    assert result.classes.tolist() == ["no", "yes"]


@pytest.mark.parametrize(("ending", "form"), [("parquet", "file://{}"), ("csv", "{}/*.csv")])
def test_files(table, write_parts, ending, form):
    agrees(form.format(write_parts(table, ending)), table)


def test_a_dask_frame_with_text(table):
    agrees(dd.from_pandas(table, 3), table)


def test_columns_in_the_names_of_folders(table, tmp_path, monkeypatch):
    (folder := tmp_path / "a[1]").mkdir()
    monkeypatch.chdir(folder)
    table.to_parquet("rows", partition_cols=["city"])
    agrees("rows/*/*.parquet", table[[*table.columns[1:], "city"]])


def test_cross_validation_with_a_fold_column_and_filled_gaps(table, write_parts):
    table.loc[:29, "spend"] = np.nan  # all of one file
    shards = read_table(write_parts(table), target="bought", fold_column="fold", missing="mean")
    data = read(table.fillna(table.spend.mean()), target="bought", drop=["fold"])
    options = {"lams": [0.05], "tol": 1e-10, "standardize": True}
    ours = pqframe.cross_validate(shards, **options)
    local = pqframe.cross_validate(data.X, data.y, folds=table.fold, **options)
    np.testing.assert_allclose(ours.fold_scores, local.fold_scores, rtol=1e-4)


def test_y_may_name_the_target_of_a_folder(table, write_parts):
    result = pqframe.cross_validate(write_parts(table), "bought", lams=[0.05], folds=2)
    assert len(result.best.x) == 8 and sum(len(rows.compute()) for rows in result.held_out) == 240


def test_learning_the_coding_takes_three_round_trips(table, write_parts):
    with count_traffic() as traffic:
        read_table(write_parts(table), target="bought")
    assert traffic.round_trips == 3


def test_errors_name_the_file_and_the_line(table, write_parts):
    table.loc[33, "visits"] = -2
    shards = read_table(write_parts(table, "csv"), target="visits")
    with pytest.raises(pqframe.InputError, match=r"2\.csv, line 5 .*'visits'.* has -2"):
        pqframe.solve(shards, loss="poisson")
    with pytest.raises(pqframe.InputError, match="takes weight_column, not sample_weight"):
        pqframe.solve(shards, sample_weight=np.ones(240))
    table.loc[100, "age"] = np.nan
    with pytest.raises(pqframe.InputError, match=r"partition 1 .*row 21.*missing='drop'"):
        read_table(dd.from_pandas(table, 3), target="bought")


def order(model, folder, kind="probabilities"):
    options = Options(schema=model.schema, partial_target=True)
    arguments = {"kind": kind, "threshold": None, "keep": ["fold"], "folder": str(folder)}
    return Order(model=model, options=options, **arguments)


def test_the_workers_read_and_write_urls(table, write_parts, memory):
    model = fitted(table)
    memory.put(write_parts(table), "/sharded/rows", recursive=True)
    agrees("memory://sharded/rows", table)
    written = write_predictions("memory://sharded/rows", order(model, "memory://sharded/p.parquet"))
    found = pd.read_parquet("memory://sharded/p.parquet")
    expected = model.predict(table, kind="probabilities")[:, 1]
    np.testing.assert_allclose(found.probability_yes, expected)
    assert (written.rows, written.parts) == (240, 3)
    assert found.fold.astype(int).tolist() == table.fold.tolist()
    measures = written.quality.measures
    assert measures["log_loss"] == pytest.approx(metrics.log_loss(table.bought, expected))
    assert measures["auc"] == pytest.approx(metrics.roc_auc_score(table.bought, expected), abs=1e-3)


def test_the_deviance_explained_is_that_of_scikit_learn(table, write_parts, tmp_path):
    model = fitted(table, "visits", "poisson")
    written = write_predictions(write_parts(table), order(model, tmp_path / "out", "values"))
    expected = metrics.d2_tweedie_score(table.visits, model.predict(table), power=1)
    assert written.quality.measures["deviance_explained"] == pytest.approx(expected, rel=1e-6)


def test_a_bad_file_leaves_no_predictions_and_a_full_folder_is_kept(table, write_parts, tmp_path):
    model, spoilt = fitted(table), table.astype({"age": object})
    spoilt.loc[200, "age"] = "old"
    rows = write_parts(spoilt, "csv")
    with pytest.raises(pqframe.InputError, match=r"3\.csv, line 52"):
        write_predictions(rows, order(model, tmp_path / "out"))
    assert not os.listdir(tmp_path / "out")
    with pytest.raises(pqframe.InputError, match="must be a new or empty folder"):
        write_predictions(rows, order(model, rows))
    assert len(os.listdir(rows)) == 4


def test_a_model_predicts_lazily(table):
    model = fitted(table)
    lazy = model.predict(dd.from_pandas(table, 3).query("city != 'Lima' and city != 'Oslo'"))
    assert isinstance(lazy, da.Array)
    assert lazy.compute().tolist() == model.predict(table[table.city > "Oslo"]).tolist()
    X, offset = read(table, schema=model.schema).X, np.arange(240) / 100
    lazy = model.predict(da.from_array(X, (100, 3)), kind="probabilities", offset=offset)
    assert lazy.shape == (240, 2)
    np.testing.assert_allclose(lazy, model.predict(X, kind="probabilities", offset=offset))
