"""Shards give the answers of data in memory. With no client, Dask runs them in threads, which is
quick enough to try every option; test_cluster.py covers what only real workers can show."""

import subprocess
import sys

import dask
import dask.array as da
import numpy as np
import pytest
from scipy import sparse

import oracle
import pqframe
import pqframe.io
from pqframe.dask import count_traffic, read_libsvm

CHUNKS = (7, 0, 30, 1, 22)
LAM = 0.02


def blocks(array, chunks=CHUNKS):
    return da.from_array(array, chunks=(chunks, *array.shape[1:]))


def agree(X, y, sharded=None, **options):
    """Solve both ways. `sharded` replaces some arguments on the Dask side."""
    options = {"lam": LAM, "tol": 1e-11} | options
    local = pqframe.solve(X, y, **options)
    given = {"X": blocks(X), "y": blocks(y)} | options | (sharded or {})
    result = pqframe.solve(**given)
    assert result.objective == pytest.approx(local.objective, rel=1e-9)
    assert result.gap <= 1e-9 * abs(result.objective)
    assert np.array_equal(result.classes, local.classes)
    return result, local


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("loss", oracle.LOSSES)
def test_weights_and_offsets_reach_the_optimum_of_cvxpy(loss, intercept):
    X, y = oracle.make_problem(loss)
    rng = np.random.default_rng(1)
    weights, offset = rng.random(60) * (np.arange(60) >= 7), rng.normal(size=60) / 4
    options = {"loss": loss, "lam": LAM, "intercept": intercept, "tol": 1e-9}
    result = pqframe.solve(
        blocks(X), y, sample_weight=blocks(weights, (11, 49)), offset=offset, **options
    )
    best = oracle.optimum(X, y, loss, LAM, intercept=intercept, weights=weights, offset=offset)
    assert result.objective == pytest.approx(best, rel=1e-7)
    assert result.objective - result.gap <= best + 1e-8


@pytest.mark.parametrize(
    "options",
    [
        {"standardize": True},
        {"class_weight": "balanced"},
        {"class_weight": {1.0: 3.0}, "sample_weight": np.linspace(0, 1e307, 60)},
        {"hessian": "lbfgs"},
        {"hessian": "lbfgs", "driver": "accelerated:restart=true", "acceptance": "strict"},
        {"x0": np.full(12, 5.0)},
        {"regularizer": "elastic-net:positive=true"},
        {"regularizer": "l1:weights=[0,0,1,1,1,1,1,1,1,1,1,1]"},
        {"lam": None, "lam_ratio": 0.1},
    ],
    ids=lambda options: "-".join(options),
)
def test_options(options):
    result, local = agree(*oracle.make_problem("logistic"), **options)
    np.testing.assert_allclose(result.x, local.x, atol=1e-4)
    assert result.intercept == pytest.approx(local.intercept, abs=1e-4)


def test_a_paper_method_takes_the_same_steps():
    X, y = oracle.make_problem("logistic")
    runs = (pqframe.solve(A, y, lam=LAM, method="apqna-fh") for A in (X, blocks(X)))
    local, sharded = ([row.objective for row in run.history[:10]] for run in runs)
    np.testing.assert_allclose(sharded, local, rtol=1e-9)


def test_multinomial_with_text_labels_that_no_shard_has_all_of():
    X, z = oracle.make_problem("lasso")
    order = np.argsort(z)
    y = np.repeat(["a", "dropped", "long label", "z"], 15)
    offset = np.random.default_rng(0).normal(size=(60, 3))
    options = {"loss": "multinomial", "class_weight": {"dropped": 0, "z": 2}, "offset": offset}
    result, _ = agree(X[order], y, {"offset": da.from_array(offset, (25, 2))}, **options)
    assert result.classes.tolist() == ["a", "long label", "z"]


@pytest.mark.parametrize("hessian", ["newton", "lbfgs"])
@pytest.mark.parametrize("loss", ["logistic", "lasso"])
def test_working_sets_keep_the_messages_small(loss, hessian):
    X, y = oracle.make_problem(loss, columns=4000)
    with count_traffic() as traffic:
        agree(X, y, {"X": blocks(X, (20, 40))}, loss=loss, hessian=hessian, lam=0.1, tol=1e-10)
    assert traffic.bytes_sent / traffic.round_trips < 4000 * 8 / 4


def test_sampled_newton_draws_from_every_shard():
    X, y = oracle.make_problem("logistic", rows=4000)
    X[:100] *= 5
    A = blocks(X, (100, 3900))
    local, result = (pqframe.solve(B, y, lam=1e-3, hessian="sampled-newton") for B in (X, A))
    assert result.objective == pytest.approx(local.objective, rel=2e-6)
    assert result.iterations <= local.iterations + 4


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_extreme_columns(form):
    X, y = oracle.make_problem("logistic")
    X[:, 0] *= 1e150
    X[:, 1] *= 1e-150
    X[:, 2] += 1e9
    X[:, 5] = 3
    result, local = agree(X, y, {"X": blocks(X).map_blocks(form)}, standardize=True)
    np.testing.assert_allclose(result.x[:3], local.x[:3], rtol=1e-3)
    assert result.x[:3].all()


@pytest.mark.parametrize("chunks", [(60, 12), (13, 5), (60, 1), (3, 12)])
@pytest.mark.parametrize(
    "form", [np.asarray, sparse.csr_matrix, sparse.csc_array, sparse.coo_array]
)
def test_any_chunking_of_any_format(form, chunks):
    X, y = oracle.make_problem("lasso")
    A = da.from_array(X, chunks).map_blocks(form, dtype=float)
    agree(X, y, {"X": A, "y": da.from_array(y[:, None], (17, 1))}, loss="lasso")


def test_chunks_that_are_whole_columns_are_cut_into_rows(monkeypatch):
    monkeypatch.setattr("pqframe.dask.arrays._LARGEST_JOINED_BYTES", 2000)
    X, y = oracle.make_problem("lasso")

    class Watched(pqframe.PointwiseLoss):
        def check_targets(self, y):
            raise pqframe.InputError(f"{len(y)} rows")

    with dask.config.set({"array.chunk-size": 2000}), pytest.raises(ValueError, match=": 20 rows"):
        pqframe.solve(da.from_array(X, (60, 1)), y, loss=Watched())


def test_unknown_chunk_sizes():
    X, y = oracle.make_problem("logistic")
    keep = X[:, 0] > -0.5
    A, b = blocks(X)[blocks(keep)], blocks(y, (30, 30))[blocks(keep, (30, 30))]
    assert np.isnan(A.shape[0])
    local = pqframe.solve(X[keep], y[keep], lam=LAM)
    for labels in (b, y[keep]):
        assert pqframe.solve(A, labels, lam=LAM).objective == pytest.approx(local.objective)


def test_frames():
    import dask.dataframe as dd
    import pandas as pd

    X, y = oracle.make_problem("logistic")
    labels = np.where(y > 0, "yes", "no")
    frame = dd.from_pandas(pd.DataFrame(X).add_prefix("x").assign(label=labels), npartitions=3)
    agree(X, labels, {"X": frame.drop(columns="label"), "y": frame["label"]})
    with pytest.raises(pqframe.InputError, match="'label' of X does not hold numbers"):
        pqframe.solve(frame, y)


def test_path():
    X, y = oracle.make_problem("logistic")
    local, sharded = (pqframe.path(A, y, n_lams=5, lam_ratio=0.05) for A in (X, blocks(X)))
    np.testing.assert_allclose(sharded.lams, local.lams)
    np.testing.assert_allclose(sharded.objectives, local.objectives, rtol=2e-6)


def test_what_the_client_receives_does_not_grow_with_the_rows():
    X, y = oracle.make_problem("logistic")
    received = []
    for copies in (1, 200):
        A, b = blocks(np.tile(X, (copies, 1)), 20 * copies), blocks(np.tile(y, copies), 20 * copies)
        with count_traffic() as traffic:
            pqframe.solve(A, b, lam=LAM)
        received.append(traffic.bytes_received)
    assert received[1] == pytest.approx(received[0], rel=0.01)


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


def stacked(*pieces):
    """Blocks that are not what the array claims."""
    shape = (np.nan, *np.shape(pieces[0])[1:])
    lazy = [da.from_delayed(dask.delayed(piece), shape, float) for piece in pieces]
    return da.concatenate(lazy, allow_unknown_chunksizes=True)


X, Y = oracle.make_problem("logistic")
BAD = {
    "X has NaN or infinity in column 3": {"X": blocks(changed(X, (40, 3), np.nan))},
    "starts at row 38: y has NaN or infinity at position 2": {"y": changed(Y, 40, np.nan)},
    "starts at row 7: sample_weight is negative": {"sample_weight": changed(Y**2, 8, -1)},
    "starts at row 38: offset has NaN": {"offset": blocks(changed(Y, 59, np.inf))},
    "y has masked entries": {"y": blocks(np.ma.masked_array(Y, np.arange(60) == 9), (8, 52))},
    "starts at row 0: The Poisson loss needs y >= 0": {"loss": "poisson", "y": -(Y**2)},
    "y has 59 rows, but X has 60": {"y": da.from_array(Y[1:], 10)},
    "needs two classes, but y has 3": {"y": changed(Y, 59, 0)},
    "starts at row 0: .* but y has 20000": {"X": da.ones((20000, 1)), "y": da.arange(20000)},
    "has the label 1.0": {"sample_weight": Y > 0},
    "Every row has weight zero": {"sample_weight": 0 * Y},
    "of mixed types": {"X": blocks(X, 30), "y": stacked(Y[:30], np.full(30, "a"))},
    "X has 12 columns at first, but 11": {"X": stacked(X[:30], X[30:, 1:])},
    "at least one row": {"X": blocks(X)[:0], "y": Y[:0]},
    "X must have rows and columns": {"X": blocks(Y)},
    "needs targets y": {"y": None},
    "class_weight names 2": {"class_weight": {2: 1}},
    "not a sum over rows": {"loss": type("Whole", (), {"bind": lambda self, X, y: None})()},
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input(message):
    with pytest.raises(pqframe.InputError, match=message):
        pqframe.solve(**{"X": blocks(X), "y": Y} | BAD[message])


def write(folder, *texts):
    for index, text in enumerate(texts):
        (folder / f"{index}.svm").write_text(text)
    return folder / "*.svm"


def test_files_agree_on_base_and_width(tmp_path):
    texts = "1 1:1 2:3\n1 2:1\n", "", "-1 0:2\n-1 1:nan\n", "1 6:1\n-1 1:1\n"
    shards = read_libsvm(write(tmp_path, *texts), missing="drop")
    (tmp_path / "whole").write_text("".join(texts))
    whole = pqframe.io.read(tmp_path / "whole", missing="drop")
    assert (shards.shape, shards.schema) == ((5, 7), whole.schema)
    assert len(shards.notes) == 1
    assert "2.svm: Dropped 1 row" in shards.notes[0]
    options = {"lam": LAM, "tol": 1e-12}
    local = pqframe.solve(whole.X, whole.y, sample_weight=np.arange(1, 6), **options)
    result = pqframe.solve(shards, sample_weight=da.arange(1, 6, chunks=3), **options)
    np.testing.assert_allclose(result.x, local.x, atol=1e-5)
    with pytest.raises(pqframe.InputError, match="y must be None"):
        pqframe.solve(shards, whole.y)


@pytest.mark.parametrize(
    ("texts", "options", "message"),
    [
        ((), {}, "the workers see no such file"),
        (("", ""), {}, "no data rows"),
        (("1 1:1\n", "1 1:1\n1 2:x\n"), {}, r"1\.svm, line 2: the value"),
        (("1 1:1\n", "2:1\n"), {}, r"1\.svm, line 1: the row has no label"),
        (("1 1:1\n", "0 0:1\n"), {"index_base": 1}, r"1\.svm, line 1: there is an index 0"),
        (("1 1:1\n-1 2:1\n", "1 1:1\n0 2:1\n"), {}, "needs two classes, but y has 3"),
        (("1 1:1\n",), {"missing": "mean"}, "does not work on shards"),
    ],
)
def test_bad_files(tmp_path, texts, options, message):
    with pytest.raises(pqframe.InputError, match=message):
        pqframe.solve(read_libsvm(write(tmp_path, *texts), **options))


def test_dask_is_imported_only_on_demand_and_its_absence_names_the_extra():
    code = """if True:
        import sys, pqframe
        pqframe.solve([[1.0], [2.0]], [0, 1])
        assert "dask" not in sys.modules
        sys.modules["distributed"] = None
        import pqframe.dask
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "MissingExtraError: Solving on Dask needs the 'dask' extra" in done.stderr


@pytest.mark.parametrize("regularizer", ["l1", "group"])
def test_several_tasks(regularizer):
    X, y = oracle.make_problem("lasso")
    targets = np.c_[y, X[:, 0] - y, X[:, 5]]
    result, local = agree(X, targets, loss="lasso", regularizer=regularizer)
    np.testing.assert_allclose(result.x, local.x, atol=1e-4)


def test_a_bad_target_is_named_by_its_row_in_the_whole():
    X, y = oracle.make_problem("poisson")
    y = np.where(np.arange(60) == 41, -1, y)
    with pytest.raises(pqframe.InputError, match="-1 in row 41,"):
        pqframe.solve(blocks(X), y, loss="poisson", sample_weight=np.arange(60) != 39)
