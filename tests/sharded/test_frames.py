"""Columns of Dask frames, whose rows must stay in step however Dask orders them."""

import dask
import numpy as np
import pytest
from distributed import Client

import oracle
import pqframe

pd, dd = map(pytest.importorskip, ("pandas", "dask.dataframe"))

X, Y = oracle.make_problem("lasso")
COLUMNS = [f"x{j}" for j in range(X.shape[1])]
RNG = np.random.default_rng(0)
WEIGHTS, OFFSET, KEYS = RNG.random(60), RNG.normal(size=60), RNG.permutation(60)
TABLE = pd.DataFrame(X, columns=COLUMNS).assign(y=Y, w=WEIGHTS, o=OFFSET, key=KEYS, tie=KEYS % 5)
OPTIONS = {"loss": "lasso", "lam": 0.02}


@pytest.fixture(scope="module")
def optimum():
    return oracle.optimum(X, Y, "lasso", 0.02, weights=WEIGHTS, offset=OFFSET)


def fit(frame, convert=lambda columns: columns):
    A, y, weights, offset = (convert(frame[name]) for name in (COLUMNS, "y", "w", "o"))
    return pqframe.solve(A, y, sample_weight=weights, offset=offset, **OPTIONS).objective


def as_array(columns):
    return columns.to_dask_array()


def whole():
    return dd.from_pandas(TABLE, 4)


def merged(**options):
    left, right = TABLE[[*COLUMNS, "key"]], TABLE.drop(columns=COLUMNS)
    return dd.from_pandas(left, 4).merge(dd.from_pandas(right, 3), on="key", **options)


@pytest.mark.parametrize(
    "frame",
    [
        merged,
        lambda: whole().set_index("tie"),
        lambda: whole().sort_values("tie"),
        lambda: whole().groupby("key").mean(split_out=3),
        lambda: whole().map_partitions(lambda rows: rows.sample(frac=1)),
    ],
    ids=["merge", "set_index", "sort_values", "groupby", "unseeded"],
)
def test_columns_of_one_reordered_frame(frame, optimum):
    assert fit(frame()) == pytest.approx(optimum, rel=1e-6)


def test_arrays_that_each_have_their_own_shuffle_on_disk_are_refused():
    both = merged()
    pairs = [
        (as_array(both[COLUMNS]), as_array(both["y"])),
        (as_array(both[COLUMNS]), both["y"]),
        (both[COLUMNS], both["y"].compute()),
        (merged()[COLUMNS], whole()["y"]),
    ]
    for A, y in pairs:
        with pytest.raises(pqframe.InputError, match=r"X and y .* shuffle.*persist"):
            pqframe.solve(A, y, **OPTIONS)


def test_arrays_of_a_shuffled_frame_that_are_in_step(optimum):
    assert fit(merged().persist(), as_array) == pytest.approx(optimum, rel=1e-6)
    assert fit(merged(shuffle_method="tasks"), as_array) == pytest.approx(optimum, rel=1e-6)
    A = as_array(merged()[[*COLUMNS, "y", "w", "o"]])
    result = pqframe.solve(A[:, :-3], A[:, -3], sample_weight=A[:, -2], offset=A[:, -1], **OPTIONS)
    assert result.objective == pytest.approx(optimum, rel=1e-6)


def test_a_shuffle_that_only_feeds_a_statistic_is_no_risk():
    frame = whole()
    result = pqframe.solve(frame[COLUMNS] * (frame["key"].nunique() / 60), Y, **OPTIONS)
    assert result.objective == pytest.approx(oracle.optimum(X, Y, "lasso", 0.02), rel=1e-6)


@pytest.fixture
def parquet(tmp_path):
    dd.from_pandas(TABLE, 6).to_parquet(tmp_path)
    return dd.read_parquet(tmp_path)


def test_columns_selected_from_parquet(parquet, optimum):
    assert fit(parquet) == pytest.approx(optimum, rel=1e-6)
    assert fit(parquet[parquet["w"] > 0], as_array) == pytest.approx(optimum, rel=1e-6)


def test_stable_shuffles_into_different_partitions_are_refused():
    A, y = (whole().shuffle("key", npartitions=n, shuffle_method="tasks") for n in (3, 4))
    with pytest.raises(pqframe.InputError, match="shuffle"):
        pqframe.solve(A[COLUMNS], y["y"], **OPTIONS)


def in_process(**options):
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return Client(n_workers=1, threads_per_worker=1, processes=False, **local, **options)


def test_frames_on_a_cluster(parquet, optimum):
    with in_process():
        assert fit(parquet.shuffle("key")) == pytest.approx(optimum, rel=1e-6)
        assert fit(merged(), as_array) == pytest.approx(optimum, rel=1e-6)


def test_solves_inside_tasks_on_a_worker_with_one_thread(optimum):
    with in_process() as client:
        tasks = [client.submit(lambda: fit(whole()), pure=False) for _ in range(2)]
        assert [task.result(timeout=60) for task in tasks] == pytest.approx([optimum] * 2, rel=1e-6)


def test_a_client_that_is_not_the_default(optimum):
    with in_process(set_as_default=False) as client:
        held = client.persist(whole())
        for convert in (lambda columns: columns, as_array):
            assert fit(held, convert) == pytest.approx(optimum, rel=1e-6)
        tasks = client.cluster.scheduler.n_tasks
        with dask.config.set(scheduler=client):
            fit(whole())
        assert client.cluster.scheduler.n_tasks > tasks
