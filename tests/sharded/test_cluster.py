"""On a real local cluster of two worker processes."""

import gc
import lzma
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import dask
import dask.array as da
import numpy as np
import psutil
import pytest
from scipy import sparse

import oracle
import pqframe
from pqframe import PluginError
from pqframe.dask import connect, count_traffic, read_libsvm

X, Y = oracle.make_problem("logistic")


def halves(array):
    return da.from_array(array, chunks=(30, *array.shape[1:]))


@pytest.fixture(scope="module")
def client():
    with connect(workers=2) as client:
        yield client


def test_a9a_in_eight_shards(client, data_folder, tmp_path, monkeypatch):
    lines = lzma.decompress((data_folder / "a9a.svm.xz").read_bytes()).splitlines(keepends=True)
    for index in range(8):
        (tmp_path / f"{index}.svm").write_bytes(b"".join(lines[index::8]))
    waits, sync = [], client.sync  # every blocking call of a client goes through this
    monkeypatch.setattr(client, "sync", lambda *a, **k: waits.append(a) or sync(*a, **k))
    with count_traffic() as traffic:
        result = pqframe.solve(read_libsvm(tmp_path / "*.svm"), lam=1e-3, intercept=False)
    assert result.objective == pytest.approx(0.347035069373, rel=1e-6)
    assert result.gap <= 1e-6 * result.objective
    assert len(waits) == traffic.round_trips <= 100


def test_uneven_empty_and_one_class_shards_give_the_bits_of_one_process(client, monkeypatch):
    order = np.argsort(Y)
    rows = (5, 0, 41, 14)
    A = da.from_array(X[order], (rows, 12)).map_blocks(sparse.csr_array, dtype=float)
    b, weights = da.from_array(Y[order], 40), np.linspace(1, 2, 60)
    result = pqframe.solve(A, b, sample_weight=weights, lam=0.02)
    best = oracle.optimum(X[order], Y[order], "logistic", 0.02, weights=weights)
    assert result.objective == pytest.approx(best, rel=1e-6)
    monkeypatch.setattr("pqframe.dask.exchange.get_client", lambda: None)
    in_threads = pqframe.solve(A, b, sample_weight=weights, lam=0.02)
    assert np.array_equal(result.x, in_threads.x)


def test_a_wide_model_with_several_classes(client):
    """Its messages are long enough to travel as tasks of their own."""
    A = sparse.random(60, 3000, density=0.02, format="csr", random_state=0)
    options = {"loss": "multinomial", "method": "auto:working_sets=false", "tol": 1e-2}
    labels, blocks = np.arange(60) % 3, halves(A.toarray()).map_blocks(sparse.csr_array)
    result, local = (pqframe.solve(B, labels, lam_ratio=0.7, **options) for B in (blocks, A))
    assert result.iterations > 0
    assert result.objective == pytest.approx(local.objective, rel=1e-6)


def test_a_loss_from_main_on_a_scheduler_given_by_address(client):
    code = """if True:
        import os, sys, dask.array as da, numpy as np, pqframe, pqframe.dask
        class Squared(pqframe.PointwiseLoss):
            home = os.getpid()
            def value(self, z, y):
                assert os.getpid() != self.home
                return (z - y) ** 2 / 2
            def derivative(self, z, y):
                return z - y
        with pqframe.dask.connect(scheduler=sys.argv[1]):
            X, y = da.eye(4, chunks=2), np.array([3.0, -2.0, 0.5, 0.0])
            print(*pqframe.solve(X, y, loss=Squared(), lam=0.25, intercept=False).x)
    """
    command = [sys.executable, "-c", code, client.scheduler.address]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.stderr == ""
    np.testing.assert_allclose(np.array(done.stdout.split(), float), [2, -1, 0, 0], atol=1e-5)


def test_bad_data_gives_one_error_and_no_logs(client):
    with pytest.raises(pqframe.InputError, match="starts at row 0: y has NaN"):
        pqframe.solve(halves(X), Y * np.nan)
    assert "NaN" not in str(client.get_worker_logs())


def test_a_loss_that_the_workers_cannot_get(client, tmp_path, monkeypatch):
    source = "import pqframe\nclass Loss(pqframe.PointwiseLoss): pass"
    (tmp_path / "only_here.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    loss = __import__("only_here").Loss()
    with pytest.raises(PluginError, match=r"cannot load the loss.*only_here"):
        pqframe.solve(halves(X), Y, loss=loss)
    loss.lock = threading.Lock()
    with pytest.raises(PluginError, match="cannot be sent"):
        pqframe.solve(halves(X), Y, loss=loss)


def test_ctrl_c_ends_a_wait_and_spares_the_workers(client, tmp_path):
    hold, workers = tmp_path / "hold", set(client.run(os.getpid).values())
    parent = os.getpid()

    class Stuck(pqframe.PointwiseLoss):
        """Once told to, one worker presses Ctrl-C, and does not answer until the solve is over."""

        def value(self, z, y):
            if hold.exists() and len(z) == 20:
                for pid in (*workers, parent):
                    os.kill(pid, signal.SIGINT)
                deadline = time.monotonic() + 60
                while hold.exists() and time.monotonic() < deadline:
                    time.sleep(0.01)
            return np.logaddexp(0, -y * z)

        def derivative(self, z, y):
            return -y / (1 + np.exp(y * z))

    def after_a_step(progress):
        if progress.iteration == 1:
            hold.touch()

    A = da.from_array(X, ((20, 40), 12))
    try:
        with pytest.warns(pqframe.ConvergenceWarning):
            result = pqframe.solve(A, Y, loss=Stuck(), lam=0.02, callback=after_a_step)
    finally:
        hold.unlink()
    assert (result.status, result.iterations) == ("interrupted", 1)
    assert result.objective == pytest.approx(oracle.objective(X, Y, "logistic", 0.02, result))
    assert set(client.run(os.getpid).values()) == workers


def test_shards_that_move_between_workers_rebuild_themselves(client):
    from distributed import Future

    def move(progress):
        if progress.iteration == 2:
            held = {k: w for k, w in client.who_has().items() if "pqframe_shard" in str(k)}
            assert len(held) == 2
            client.replicate([Future(key, client) for key in held])
            client.run(rebuild, list(held))

    def rebuild(keys, dask_worker):
        """What spilling to disk does."""
        from distributed.protocol import deserialize_bytes, serialize_bytes

        for key in keys:
            if key in dask_worker.data:
                dask_worker.data[key] = deserialize_bytes(serialize_bytes(dask_worker.data[key]))

    result = pqframe.solve(halves(X), Y, lam=0.02, callback=move)
    assert result.iterations > 2
    assert result.objective == pytest.approx(oracle.optimum(X, Y, "logistic", 0.02), rel=1e-6)


def test_every_port_is_on_loopback(client):
    processes = map(psutil.Process, (os.getpid(), *client.run(os.getpid).values()))
    for process in processes:
        ports = [c.laddr for c in process.net_connections() if c.status == psutil.CONN_LISTEN]
        assert len(ports) >= 2  # Dask's protocol, and HTTP
        assert {port.ip for port in ports} == {"127.0.0.1"}


def test_nothing_stays_on_the_workers(client):
    pqframe.solve(halves(X), Y, loss="lasso", lam=0.02)
    deadline = time.monotonic() + 20
    while client.who_has() and time.monotonic() < deadline:
        gc.collect()  # earlier tests' tracebacks hold their shards
    assert not client.who_has()


def test_a_killed_worker_changes_no_bit(tmp_path, monkeypatch):
    from sklearn.datasets import dump_svmlight_file

    for index in range(4):
        dump_svmlight_file(X[index::4], Y[index::4], str(tmp_path / f"{index}.svm"))
    killed = []

    def kill(progress):
        if progress.iteration == 2:
            held = client.has_what()
            busiest = max(held, key=lambda w: sum("pqframe_shard" in str(k) for k in held[w]))
            killed.append(client.run(os.getpid)[busiest])
            os.kill(killed[0], signal.SIGKILL)

    with connect(workers=2) as client:
        shards = read_libsvm(tmp_path / "*.svm")
        result = pqframe.solve(shards, lam=0.02, callback=kill)
        assert killed[0] not in client.run(os.getpid).values()
    with pytest.raises(pqframe.PqframeError, match="is closed"):
        pqframe.solve(shards, lam=0.02)
    monkeypatch.setattr("pqframe.dask.exchange.get_client", lambda: None)
    undisturbed = pqframe.solve(read_libsvm(tmp_path / "*.svm"), lam=0.02)
    assert result.iterations > 2
    assert np.array_equal(result.x, undisturbed.x)
    assert result.gap == undisturbed.gap


@pytest.mark.parametrize(
    "options", [{}, {"workers": 0}, {"workers": 1.5}, {"workers": 1, "scheduler": "x"}]
)
def test_bad_cluster_options(options):
    with pytest.raises(pqframe.InputError, match="workers"), connect(**options):
        pass


def test_a_scheduler_that_does_not_answer():
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(pqframe.InputError, match="Cannot reach"), connect(scheduler=address):
            pass
