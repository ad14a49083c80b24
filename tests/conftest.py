import os
import signal
import sys
from pathlib import Path

import pytest

# Set before NumPy loads. On busy cores, BLAS threads wait for each other for longer than they work.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest_plugins = ["sampling"]


def pytest_collection_modifyitems(items):
    if sys.version_info >= (3, 11):
        return
    lines = Path(__file__).with_name("needs_python_3_11.txt").read_text("utf-8").splitlines()
    listed = tuple(line for line in lines if line.startswith("tests/"))
    for item in items:
        if item.nodeid.startswith(listed):
            item.add_marker(pytest.mark.skip(reason="its reference needs Python 3.11"))


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_interrupts():
    """A shell's background job ignores SIGINT, and the processes that it starts would too."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data_folder():
    """The folder of real data sets. Tests that ask for it skip when PQFRAME_DATA is unset."""
    folder = os.environ.get("PQFRAME_DATA")
    if not folder:
        pytest.skip("PQFRAME_DATA is not set")
    return Path(folder)
