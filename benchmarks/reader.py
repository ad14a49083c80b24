"""Time pqframe's LIBSVM reader against scikit-learn's, and compare their bits.

    python benchmarks/reader.py [FILE ...]

Files are decompressed beforehand, so that only parsing is timed. A generated file of
16-digit numbers is always included.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.datasets import dump_svmlight_file, load_svmlight_file

from pqframe.io import read
from pqframe.io.source import open_source


def timed(reader: Callable[[str], Any], path: Path) -> tuple[float, Any]:
    start = time.perf_counter()
    result = reader(str(path))
    return time.perf_counter() - start, result


def compare(name: str, path: Path, repeats: int) -> bool:
    ours = theirs = float("inf")
    for _ in range(repeats):  # in turns, so that a busy spell slows both
        our_seconds, data = timed(read, path)
        their_seconds, (X, y) = timed(load_svmlight_file, path)
        ours, theirs = min(ours, our_seconds), min(theirs, their_seconds)
    same = (
        data.X.shape == X.shape
        and np.array_equal(data.X.indptr, X.indptr)
        and np.array_equal(data.X.indices, X.indices)
        and data.X.data.tobytes() == X.data.tobytes()
        and data.y.tobytes() == y.tobytes()
    )
    size = path.stat().st_size / 1e6
    speeds = f"{size / ours:.0f} | {size / theirs:.0f} | {theirs / ours:.1f}"
    print(f"| {name} | {size:.1f} | {speeds} | {'yes' if same else 'NO'} |")
    return same


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("| Data | MB | pqframe, MB/s | scikit-learn, MB/s | Ratio | Same bits |")
    print("|---|---|---|---|---|---|")
    agreed = []
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "plain.svm")
        for file in arguments.files:
            with open_source(file) as source:
                plain.write_bytes(source.read())
            agreed.append(compare(file.name.split(".")[0], plain, arguments.repeats))
        rng = np.random.default_rng(0)
        X = sparse.random(10_000, 1000, 0.05, random_state=rng, data_rvs=rng.standard_normal)
        dump_svmlight_file(X, rng.standard_normal(10_000), str(plain))
        agreed.append(compare("generated, 16 digits", plain, arguments.repeats))
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
