import csv
import io
import json
import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from pqframe.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"JSON has {word}"))

    @property
    def rows(self):
        return list(csv.reader(io.StringIO(self.out)))


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Run a command line in this process, and check its exit status."""

    def run(line, *more, status=0):
        outcome = Outcome(main([*line.split(), *map(str, more)]), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run


@pytest.fixture
def start():
    """Start a command line in a new process, after some Python of the test's own."""
    started = []

    def start(line, before="", **options):
        script = f"import sys\n{before}\nfrom pqframe.cli import main\nsys.exit(main())"
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        options["env"] = os.environ | {"TERM": "xterm"} | options.get("env", {})
        started.append(subprocess.Popen([sys.executable, "-c", script, *line.split()], **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def customers():
    """A frame with a text column and text labels, also written to customers.csv."""
    import pandas as pd

    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "age": rng.integers(18, 80, 120),
            "city": rng.choice(["Oslo", "Rome", "Lima"], 120),
            "spend": rng.normal(50, 10, 120).round(2),
        }
    )
    score = (frame.age - 50) / 15 + 2 * (frame.city == "Rome") + rng.logistic(size=120)
    frame["bought"] = np.where(score > 1, "yes", "no")
    frame.to_csv("customers.csv", index=False)
    return frame
