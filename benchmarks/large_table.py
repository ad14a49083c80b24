"""Time and peak memory of `pqframe fit` on a generated table of a million rows and 50 columns.

    python benchmarks/large_table.py [--rows N] [--target labels|number] [--folder FOLDER] [FORMAT]

The columns are IDs, dates, numbers with and without gaps, counts, flags and categories. The
command draws its progress bar on this terminal. Memory is its whole process's, on Linux or macOS.
The exit status is 1 if that reaches four times the size of 50 float64 columns of a million rows.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COLUMNS = 50
MILLION = 1_000_000
MOST_COPIES = 4


def write_tables(folder: Path, rows: int, target: str) -> None:
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv, parquet

    rng = np.random.default_rng(0)

    def gaps(values: np.ndarray) -> pa.Array:
        return pa.array(values, mask=rng.random(rows) < 0.05)

    def levels(count: int) -> pa.Array:
        return pa.array([f"level {n}" for n in range(count)]).take(
            gaps(rng.integers(0, count, rows))
        )

    columns = {
        "id": pa.array(np.arange(rows)),
        "code": pa.array([f"C{n:x}-z" for n in range(rows)]),
    }
    columns["day"] = pa.array(rng.integers(18000, 20000, rows).astype("datetime64[D]"))
    columns["seen"] = pa.array(rng.integers(16 * 10**8, 17 * 10**8, rows).astype("datetime64[s]"))
    columns |= {f"x{n}": pa.array(rng.normal(size=rows).round(5)) for n in range(22)}
    columns |= {f"gappy{n}": gaps(rng.lognormal(size=rows).round(3)) for n in range(6)}
    columns |= {f"count{n}": pa.array(rng.poisson(3, rows)) for n in range(6)}
    columns |= {f"flag{n}": pa.array(rng.random(rows) < 0.3) for n in range(3)}
    columns |= {f"kind{n}": levels(n) for n in (2, 3, 4, 5, 6, 8, 12, 30)}
    score = sum(columns[f"x{n}"].to_numpy() / (n + 1) for n in range(12))
    score += 0.2 * columns["count0"].to_numpy() + columns["flag0"].to_numpy(False) - 1
    score += columns["kind5"].to_numpy(False) == "level 1"
    score += rng.logistic(size=rows)
    labels = pa.array(["no", "yes"]).take((score > 0).astype(int))
    columns["y"] = pa.array(score.round(4)) if target == "number" else labels
    table = pa.table(columns)
    assert table.num_columns == COLUMNS
    csv.write_csv(table, folder / "table.csv")
    parquet.write_table(table, folder / "table.parquet")


def measure(table: Path, rows: int) -> int:
    """The peak, in bytes."""
    model = table.with_suffix(".json")
    command = [sys.executable, "-m", "pqframe", "fit", table, "--target=y", "--output", model]
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"pqframe fit ended with status {os.waitstatus_to_exitcode(status)}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    features = json.loads(model.read_text())["schema"]["width"]
    print(
        f"{table.name}, {table.stat().st_size / 1e6:.0f} MB, {rows:,} x {features} features: "
        f"{seconds:.1f} s, {usage.ru_utime + usage.ru_stime:.1f} s of CPU, peak {peak / 1e6:,.0f} "
        f"MB, {peak / (8 * COLUMNS * rows):.2f} times {COLUMNS} float64 columns"
    )
    return peak


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("format", nargs="?", choices=("csv", "parquet"), help="default: both")
    parser.add_argument("--rows", type=int, default=MILLION)
    parser.add_argument("--target", choices=("labels", "number"), default="labels")
    parser.add_argument("--folder", type=Path, help="keep the tables here, and use them again")
    arguments = parser.parse_args()
    rows, target = arguments.rows, arguments.target
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.folder or Path(scratch)) / f"{rows}-{target}"
        if not (folder / "table.parquet").exists():
            folder.mkdir(parents=True, exist_ok=True)
            # A child's peak starts from its parent's size, so this process stays small.
            writer = multiprocessing.Process(target=write_tables, args=(folder, rows, target))
            writer.start()
            writer.join()
        formats = [arguments.format] if arguments.format else ["csv", "parquet"]
        peak = max(measure(folder / f"table.{name}", rows) for name in formats)
    return int(peak >= MOST_COPIES * 8 * COLUMNS * max(rows, MILLION))


if __name__ == "__main__":
    sys.exit(main())
