"""`fit` on a folder of Parquet files: the client's memory, and the round trips against one path.

    python benchmarks/sharded_fit.py --gigabytes 0.25 1 4 [--path] [--folder SCRATCH]

The files are written to a temporary folder, and deleted at the end. Each size has its own process
and local cluster. The client's process also runs the scheduler, and its peak is over its life.
"""

import argparse
import json
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROLES = {"target": "y", "fold_column": "fold"}
REGIONS, FOLDS = 8, 5


def write_files(folder: Path, count: int, arguments: argparse.Namespace) -> None:
    """Numbers as in sharded.py. A file has one region, as if the table were sorted by it."""
    import numpy as np
    import pyarrow as pa
    from pyarrow import parquet

    from sharded import make_shard

    rows = int(arguments.file_megabytes * 1e6 / (8 * arguments.columns))
    for index in range(count):
        X, y = make_shard(index, rows, arguments.columns, 0.5)
        columns = {f"x{j}": column for j, column in enumerate(X.T)}
        columns["region"] = pa.repeat(f"region {index % REGIONS}", rows)
        columns |= {"y": np.where(y, "yes", "no"), "fold": np.arange(rows) % FOLDS}
        parquet.write_table(pa.table(columns), folder / f"{index}.parquet", use_dictionary=False)


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def counted(client: Any, job: Callable[[], Any]) -> tuple[Any, dict[str, float]]:
    from pqframe.dask import count_traffic

    def clocks() -> tuple[float, float, float]:
        return time.perf_counter(), time.process_time(), sum(client.run(time.process_time).values())

    before = clocks()
    with count_traffic() as traffic:
        result = job()
    names = "seconds", "client CPU seconds", "workers' CPU seconds"
    row = {name: end - start for name, start, end in zip(names, before, clocks(), strict=True)}
    sizes = {"kB sent": traffic.bytes_sent / 1e3, "kB received": traffic.bytes_received / 1e3}
    return result, {"round trips": traffic.round_trips, **sizes, **row}


def measure(files: list[str], arguments: argparse.Namespace) -> dict[str, Any]:
    import pqframe
    from pqframe.dask import connect, read_table

    with connect(workers=arguments.workers) as client:
        fit, row = counted(client, lambda: pqframe.fit(files, **ROLES))
        lams = fit.curve["lam"]
        row |= {
            "lams": len(lams),
            "AUC": fit.quality["auc"],
            "client peak MB": peak_megabytes(),
            "workers' peaks MB": sum(client.run(peak_megabytes).values()),
        }
        if arguments.path:
            _, one = counted(
                client,
                lambda: pqframe.path(read_table(files, **ROLES), lams=lams, standardize=True),
            )
            row["round trips of one path"] = one["round trips"]
            row["ratio"] = row["round trips"] / one["round trips"]
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gigabytes", type=float, nargs="+", default=[0.25, 0.5, 1, 4])
    parser.add_argument("--file-megabytes", type=float, default=125)
    parser.add_argument("--columns", type=int, default=100)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--path", action="store_true", help="also run one path over fit's lams")
    parser.add_argument("--folder", help="in which to make the temporary one")
    parser.add_argument("--write", nargs=2, help=argparse.SUPPRESS)
    parser.add_argument("--measure", nargs="+", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.write:
        return write_files(Path(arguments.write[0]), int(arguments.write[1]), arguments)
    if arguments.measure:
        return print(json.dumps(measure(arguments.measure, arguments)))

    # A child's peak memory starts at its parent's, so this process stays small.
    command = [sys.executable, __file__, *sys.argv[1:]]
    counts = [math.ceil(size * 1e3 / arguments.file_megabytes) for size in arguments.gigabytes]
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        subprocess.run([*command, "--write", folder, str(max(counts))], check=True)
        for count in counts:
            files = [os.path.join(folder, f"{index}.parquet") for index in range(count)]
            row = {"GB": sum(map(os.path.getsize, files)) / 1e9, "files": count}
            row |= json.loads(subprocess.check_output([*command, "--measure", *files]))
            print(", ".join(f"{name} {value:.5g}" for name, value in row.items()), flush=True)


if __name__ == "__main__":
    main()
