import os
import signal
from pathlib import Path

import pytest

# Set before NumPy loads. On busy cores, BLAS threads wait for each other for longer than they work.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest_plugins = ["sampling"]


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
