"""L1 logistic regression on generated shards: the client's memory, the traffic, and dask-glm.

    python benchmarks/sharded.py --gigabytes 0.5 1 2 4 [--peer-python PYTHON]

Each measurement has its own process and its own local cluster, and starts once the shards are in
the workers' memory. The client's process also runs the scheduler. Its peak memory is over its life.

dask-glm runs at the last size, under an interpreter that has it. Its clock stops at the first
iterate within 1e-6 of the optimum, and is paused while that is checked, so it pays for no stopping
test. pqframe's time includes its checks of the data and its duality gap.
"""

import argparse
import contextlib
import json
import logging
import resource
import subprocess
import sys
import time
from typing import Any

import dask
import dask.array as da
import numpy as np
import psutil
from distributed import Client, LocalCluster, wait

ACCURACY = 1e-6
LAM = 1e-3
PEERS = ("proximal_grad", "admm")


def make_shard(index: int, rows: int, columns: int, correlation: float) -> tuple[Any, Any]:
    """Columns of unit variance that follow an AR(1) process. A fifth of them matter."""
    rng = np.random.default_rng([1, index])
    X = rng.standard_normal((columns, rows))
    for column in range(1, columns):
        X[column] = correlation * X[column - 1] + (1 - correlation**2) ** 0.5 * X[column]
    w = np.zeros(columns)
    w[::5] = np.random.default_rng(0).normal(size=len(w[::5])) * (20 / columns) ** 0.5
    return np.ascontiguousarray(X.T), (w @ X + rng.logistic(size=rows) > 0).astype(float)


def make_data(arguments: argparse.Namespace, gigabytes: float) -> tuple[Any, Any]:
    columns = arguments.columns
    rows = int(arguments.shard_megabytes * 1e6 / (8 * columns))
    count = int(np.ceil(gigabytes * 1e3 / arguments.shard_megabytes))
    maker = dask.delayed(make_shard, nout=2)
    shards = [maker(index, rows, columns, arguments.correlation) for index in range(count)]
    X = da.concatenate([da.from_delayed(shard[0], (rows, columns), float) for shard in shards])
    y = da.concatenate([da.from_delayed(shard[1], (rows,), float) for shard in shards])
    X, y = dask.persist(X, y)
    wait([X, y])
    return X, y


def objective(X: Any, y: Any, w: Any) -> float:
    z = X @ w
    return float((da.logaddexp(0, z) - y * z).mean().compute() + LAM * np.abs(w).sum())


def loopback_bytes() -> int:
    """All that this machine has sent to itself, whichever process it came from."""
    counters = psutil.net_io_counters(pernic=True)
    return sum(counters[name].bytes_sent for name in ("lo", "lo0") if name in counters)


def run_pqframe(X: Any, y: Any, arguments: argparse.Namespace) -> dict[str, Any]:
    import pqframe
    from pqframe.dask import count_traffic

    wire, processor = loopback_bytes(), time.process_time()
    with count_traffic() as traffic:
        result = pqframe.solve(
            X, y, lam=LAM, intercept=False, tol=ACCURACY, hessian=arguments.hessian
        )
    wire, processor = loopback_bytes() - wire, time.process_time() - processor
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    checked = objective(X, y, result.x)
    if not (result.converged and abs(checked - result.objective) < 1e-10):
        raise SystemExit(f"{result.status} at {result.objective}, but Dask finds {checked}")
    return {
        "seconds": result.seconds,
        "iterations": result.iterations,
        "round trips": traffic.round_trips,
        "kB sent": traffic.bytes_sent / 1e3,
        "kB received": traffic.bytes_received / 1e3,
        "MB on loopback": wire / 1e6,
        "client CPU seconds": processor,
        "client peak MB": peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024),
        "objective": result.objective,
        "gap": result.gap,
    }


def run_peer(X: Any, y: Any, arguments: argparse.Namespace) -> dict[str, Any]:
    from dask_glm import algorithms, regularizers

    class Finished(Exception):
        pass

    class WatchedL1(regularizers.L1):
        """Both algorithms make each iterate with the prox, so this is where to see it."""

        def proximal_operator(self, beta: Any, t: float) -> Any:
            nonlocal resumed
            iterate = super().proximal_operator(beta, t)
            w = np.asarray(iterate)
            row["seconds"] += time.perf_counter() - resumed
            row["iterates"] += 1
            row["error"] = min(row["error"], objective(X, y, w) / arguments.optimum - 1)
            if row["error"] <= ACCURACY or row["seconds"] > arguments.peer_seconds:
                raise Finished
            resumed = time.perf_counter()
            return iterate

    row = {"seconds": 0.0, "iterates": 0, "error": np.inf}
    options = {"tol": 0.0}
    if arguments.measure == "admm":
        options = {"abstol": 0.0, "reltol": 0.0, "rho": arguments.rho * X.chunksize[0]}
    solve, resumed = getattr(algorithms, arguments.measure), time.perf_counter()
    with contextlib.suppress(Finished):
        lam = LAM * len(y)  # dask-glm's loss is a sum
        solve(X, y, regularizer=WatchedL1(), lamduh=lam, max_iter=9999, normalize=False, **options)
    return row | {"reached": bool(row["error"] <= ACCURACY)}


def measure(arguments: argparse.Namespace) -> None:
    """The peer's interpreter need not have pqframe, so this does not use `connect`."""
    cluster = LocalCluster(
        n_workers=arguments.workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.ERROR,
    )
    with cluster, Client(cluster):
        X, y = make_data(arguments, arguments.gigabytes[0])
        row = {"GB": X.nbytes / 1e9, "rows": X.shape[0], "shards": X.numblocks[0]}
        row |= (run_pqframe if arguments.measure == "pqframe" else run_peer)(X, y, arguments)
    print(json.dumps(row))


def report(python: str, name: str, gigabytes: float, *more: str) -> dict[str, Any]:
    command = [python, __file__, *sys.argv[1:], "--measure", name, "--gigabytes", str(gigabytes)]
    row = json.loads(subprocess.run([*command, *more], check=True, stdout=subprocess.PIPE).stdout)
    cells = (f"{k} {v:.4g}" if isinstance(v, float) else f"{k} {v}" for k, v in row.items())
    print(f"{name}: {', '.join(cells)}", flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gigabytes", type=float, nargs="+", default=[0.5, 1, 2, 4])
    parser.add_argument("--shard-megabytes", type=float, default=125)
    parser.add_argument("--columns", type=int, default=100)
    parser.add_argument("--correlation", type=float, default=0.5, help="of neighbouring columns")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--hessian", help="instead of pqframe's own choice")
    parser.add_argument("--peer-python", help="an interpreter that has dask-glm")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=PEERS)
    parser.add_argument("--peer-seconds", type=float, default=600, help="the limit for each")
    parser.add_argument("--rho", type=float, default=0.05, help="ADMM's, for each row of a shard")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    parser.add_argument("--optimum", type=float, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        return measure(arguments)
    for gigabytes in arguments.gigabytes:
        row = report(sys.executable, "pqframe", gigabytes)
    for peer in arguments.peers if arguments.peer_python else ():
        # The objective is no lower than the optimum, so any doubt favours the peer.
        report(arguments.peer_python, peer, gigabytes, "--optimum", repr(row["objective"]))


if __name__ == "__main__":
    main()
