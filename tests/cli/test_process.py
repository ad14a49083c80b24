"""What only a real process shows: signals, terminals, pipes and a disk that fills up."""

import contextlib
import json
import os
import pty
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from pqframe.io import Model

OLD = "the model of an earlier run"
# Thousands of iterations, each slowed down, so that the fit outlasts the test.
LONG_FIT = "solve --method pga --tol 0 --lam 0"
SLOWLY = """
import time, pqframe_plugins.subsolvers as parts
part = parts.pqframe_subsolvers()["prox"]
part.solve = lambda *args, solve=part.solve: (time.sleep(0.02), solve(*args))[1]
"""


@pytest.fixture
def old_model():
    Path("model.json").write_text(OLD)
    yield
    assert Path("model.json").read_text() == OLD


def test_python_m_shows_the_version():
    out = subprocess.check_output([sys.executable, "-m", "pqframe", "--version"], text=True)
    assert out == f"pqframe {version('pqframe')}\n"


@pytest.mark.parametrize("line", ["--help", "solve --help"])
def test_help_imports_nothing_heavy(start, line):
    process = start(line, "sys.modules.update(numpy=None, scipy=None, pluggy=None)")
    assert "Usage: pqframe" in process.communicate()[0] and process.returncode == 0


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_point(start, old_model):
    screen, terminal = pty.openpty()
    process = start(f"{LONG_FIT} --json -o model.json", SLOWLY, stderr=terminal)
    os.close(terminal)
    with open(screen, "rb", buffering=0) as screen:
        seen = b""
        while b"non-zeros" not in seen:
            seen += screen.read(1000)
        process.send_signal(signal.SIGINT)
        record = json.loads(process.communicate()[0])
    assert process.returncode == 130 and b"objective" in seen
    assert record["status"] == "interrupted" and record["iterations"] > 0
    saved = Model.load("model.interrupted.json")
    assert saved.report["objective"] == record["objective"] and saved.x.any()


@pytest.mark.parametrize("module", ["pqframe.cli.process", "typer", "numpy"])
def test_ctrl_c_during_an_import(start, module):
    hook = f"lambda event, about: event == 'import' and about[0] == {module!r} and interrupt()"
    before = "import signal; interrupt = lambda: signal.raise_signal(signal.SIGINT)"
    process = start("solve", f"{before}; sys.addaudithook({hook})")
    assert "Traceback" not in process.communicate()[1] and process.returncode == 130


def test_ctrl_c_while_reading(start, old_model):
    process = start("solve - -o model.json", stdin=subprocess.PIPE)
    process.stdin.write("1 1:1\n" * 100_000)  # more than a pipe holds, so reading has begun
    process.stdin.flush()
    process.send_signal(signal.SIGINT)
    assert process.communicate() == ("", "note: Interrupted.\n")
    assert process.returncode == 130 and os.listdir() == ["model.json"]


def test_a_kill_during_saving_leaves_the_old_model(start, old_model):
    # Unless the signal is ignored, the kernel kills the process in the middle of its write.
    limits = "signal.signal(signal.SIGXFSZ, signal.SIG_DFL); setrlimit(RLIMIT_CORE, (0, 0))"
    process = start("solve -o model.json", f"{file_size_limit(700)}; {limits}")
    assert process.wait() == -signal.SIGXFSZ
    assert [draft.stat().st_size for draft in Path().glob(".pqframe-*.tmp")] == [700]


def file_size_limit(size):
    return (
        "import signal; from resource import *; sys.dont_write_bytecode = True; "
        f"setrlimit(RLIMIT_FSIZE, ({size}, {size}))"
    )


def test_a_full_disk_leaves_the_old_model_and_still_prints_the_result(start, old_model):
    process = start("solve --json -o model.json", file_size_limit(700))
    out, err = process.communicate()
    assert process.returncode == 2 and json.loads(out)["converged"]
    assert "Cannot write model.json" in err and "Traceback" not in err
    assert os.listdir() == ["model.json"]


def test_a_full_disk_under_standard_output(start):
    with open("out.txt", "w") as file:
        process = start("--version", file_size_limit(5), stdout=file)
    assert process.communicate()[1] == "error: Cannot write the results: File too large\n"
    assert process.returncode == 2


def test_a_closed_pipe_is_quiet_and_loses_no_model(start, run):
    reader, writer = os.pipe()
    os.close(reader)
    Path("rows.svm").write_text("1 1:2\n-1 2:1\n1 2:1\n-1 1:1\n")
    assert start("solve rows.svm -o model.json", stdout=writer, stderr=writer).wait() == 141
    assert Model.load("model.json").report["converged"]
    with open(writer, "w") as closed, contextlib.redirect_stdout(closed):
        assert run("predict model.json rows.svm", status=141).err == ""
